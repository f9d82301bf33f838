// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"
#include "peak_estimate.h"
#include "prefetcher.h"

#include <memory>

namespace gr::slm::dsp {

//! Longer subblocks fill the vectors by themselves.
constexpr int max_group_subblock_len = 16;

//! The butterfly is unrolled, so its size is limited.
constexpr int max_group_subblocks = 32;

//! The size of a full group divides this on every CPU.
constexpr int max_group_size = 2 * max_lanes;

/*!
 * Estimates the peaks of all candidates for a group of short symbols, one in each vector lane.
 *
 * A short subblock does not fill a vector, but the same sample of many symbols does. A cyclic shift
 * is then only an address, and nothing needs a shuffle or a maximum across lanes. The subblocks are
 * computed in floats, one polyphase branch at a time, and rounded to Q15. Each 32-bit lane holds
 * two samples that lie half a subblock apart. With L = 8 and symbols A, B, C and so on:
 *
 *                       lane 0        lane 1        lane 2
 *     sub_0(0), real    A(0) A(4)  |  B(0) B(4)  |  C(0) C(4)  | ...
 *               imag    A(0) A(4)  |  B(0) B(4)  |  C(0) C(4)  | ...
 *     sub_0(1), real    A(1) A(5)  |  B(1) B(5)  |  C(1) C(5)  | ...
 *       ...
 *     sub_0(7), imag    A(7) A(3)  |  B(7) B(3)  |  C(7) C(3)  | ...
 *     sub_1(0), real    and so on for all M subblocks
 *
 * L/2 butterflies then cover one branch of one candidate, for the whole group.
 *
 * The peak in the even branches is a lower bound that rules out most candidates, but other ones in
 * each lane. So for the odd branches each lane takes its own candidate, and blends do the shifting.
 */
class group_estimator
{
public:
    //! Whether \p table has few and short subblocks of even length, and no fixed carriers.
    static bool suits(const candidate_table& table);

    /*!
     * Returns null unless the table suits and this CPU has vectors. It serves the first
     * \p num_candidates of the table, and \p shift says that symbols have DC at N/2.
     */
    static std::unique_ptr<group_estimator>
    make(const candidate_table& table, int num_candidates, int oversample, bool shift);

    //! An upper bound on what make() allocates.
    static int64_t bytes_needed(const candidate_table& table);

    virtual ~group_estimator() = default;

    //! The number of symbols in a full group. A smaller group takes just as long.
    virtual int capacity() const = 0;

    /*!
     * Covers the first \p active candidates, and steps \p next once for each in at least half of
     * the branches. Unless they must be \p complete, all estimates but the lowest may be too low.
     */
    virtual void
    estimate(const sample* symbols, int count, int active, bool complete, prefetcher& next) = 0;

    //! The result for one symbol, unless that is zero, not finite, or at an extreme level.
    virtual std::optional<symbol_estimates> result(int symbol) const = 0;
};

} // namespace gr::slm::dsp
