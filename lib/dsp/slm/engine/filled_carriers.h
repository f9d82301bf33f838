// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"

namespace gr::slm::dsp {

//! Counts the carriers of a symbol that are neither zero nor fixed.
class filled_carriers
{
public:
    //! \p shift says that symbols have DC at N/2.
    filled_carriers(const candidate_table& table, bool shift);

    //! Applies is_nearly_empty() to \p symbol. \p before is null at the start of a stream.
    bool nearly_empty(const sample* symbol, const sample* before) const
    {
        // A third of the carriers is usually enough to rule that out.
        return d_count_nonzero(symbol + d_dc_position, d_sampled) < d_enough &&
               count_all_and_decide(symbol, before);
    }

    int count(const sample* symbol) const;

private:
    bool count_all_and_decide(const sample* symbol, const sample* before) const;

    int (*d_count_nonzero)(const sample*, int);
    int d_fft_len;
    int d_dc_position;
    int d_sampled; //!< the carriers from DC up that are counted first
    int d_enough;  //!< so many of them that the symbol is not nearly empty, even after a full one
    std::vector<int> d_fixed_positions;
};

//! out = gain * x, but zero where the power of that is below \p floor.
void drop_weak_carriers(const sample* x, int count, float gain, float floor, sample* out);

} // namespace gr::slm::dsp
