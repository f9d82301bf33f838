// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "descent_kernels.h"
#include "fixed_carriers.h"
#include "shared_stages.h"
#include "symbol_modulator.h"

namespace gr::slm::dsp {

/*!
 * Selected mapping in which each subblock has a shift of its own, found by coordinate descent.
 *
 * A step takes one subblock out of the oversampled symbol, and puts it back with the shift that
 * gives the least sum of |x|^16 over the samples that are high enough to become a peak. A pass
 * makes one step for each subblock, in the order 1, 2, ..., M - 1, 0. Of all the symbols that the
 * steps lead through, starting with the untouched one, that with the lowest peak is sent.
 *
 * Candidate u of the table must be the shift u with the phase u theta. While the search is at
 * subblock m, it holds sample n = J (q L + l) + p of the other subblocks' sum as
 *
 *     y(p, q, l) = rest(n) exp(j l theta - j 2 pi m n / (J N))
 *
 * and the subblock as g(p, l) = sub_m(J l + p) exp(j l theta). Shift u then gives a sample of the
 * magnitude |y(p, q, l) + g(p, l + u)|, so one vector load serves neighbouring shifts. Fixed
 * carriers belong to no subblock, so they always stay in y.
 */
class shift_descent final : public symbol_modulator
{
public:
    shift_descent(const candidate_table& table, const engine_options& options);

    static int64_t bytes_needed(const candidate_table& table, int oversample);

    void modulate(const symbol_batch& batch) override;

private:
    //! The factors that take y on by \p subblocks subblocks.
    aligned_vector<float> rotations_by(int subblocks) const;

    //! Fills y and g from d_carriers, times \p gain.
    void load(float gain);

    //! Sets d_best to the shifts, all below \p active, for the symbol that is loaded.
    void search(int active);

    //! Applies d_best to d_carriers.
    void rotate_carriers();

    //! Writes the samples of d_carriers times \p scale. Returns their peak power, if \p measure.
    float send(float scale, bool measure, sample* out);

    //! g for one branch of subblock \p m. Subblock M is all zeros.
    float* subblock(int m, int branch)
    {
        return &d_subblocks[size_t{ 2 } * d_shape.subblock_stride * (m * d_oversample + branch)];
    }

    const engine_options d_options;
    const int d_oversample;
    const float d_target_papr; //!< 0 if there is none
    const descent_shape d_shape;
    std::optional<carrier_separator> d_separator; //!< if there are fixed carriers
    shared_stages d_split;
    shared_stages d_whole; //!< the plain IFFT, as a split into one subblock

    std::vector<sample> d_roots;      //!< exp(j 2 pi k / L)
    aligned_vector<sample> d_ramp;    //!< exp(j l theta)
    std::vector<int32_t> d_column_of; //!< l, for each position in a branch of y
    aligned_vector<float> d_to_next;
    aligned_vector<float> d_to_first;

    aligned_vector<sample> d_carriers;
    aligned_vector<sample> d_periods; //!< one row, continued into its second period
    aligned_vector<float> d_rest;
    aligned_vector<float> d_subblocks;
    std::vector<float> d_powers; //!< the mean power of each subblock
    std::vector<uint64_t> d_high;
    std::vector<float> d_costs;
    std::vector<int32_t> d_shifts;
    std::vector<int32_t> d_best;
};

} // namespace gr::slm::dsp
