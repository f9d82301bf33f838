// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"
#include "selection.h"

namespace gr::slm::dsp {

/*!
 * Makes each selected symbol of a chained set name the candidate p of the symbol before it:
 *
 *     y(n) = x(n + p) exp(j chain_phase(p)),  and the index u becomes u + U p.
 *
 * Neither changes the peak, so symbols can be selected in any order and linked afterwards. For any
 * other set, this does nothing.
 */
class chain
{
public:
    chain(const candidate_table& table, const output_format& format);

    //! Links \p count symbols of \p batch from \p first on, but for those that are linked already.
    void link(const symbol_batch& batch, size_t first, size_t count);

private:
    int d_length;                 //!< the samples of a symbol
    int d_step;                   //!< those in a shift of 1
    std::vector<sample> d_phases; //!< for each p; empty unless the set is chained
    aligned_vector<sample> d_two_periods;
};

} // namespace gr::slm::dsp
