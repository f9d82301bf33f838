// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"

#include <algorithm>

namespace gr::slm::dsp {

//! Where a symbol holds the fixed carriers of \p table. \p shift says that it has DC at N/2.
inline std::vector<int> fixed_positions(const candidate_table& table, bool shift)
{
    std::vector<int> positions = table.fixed_bins();
    for (int& position : positions) {
        position = (position + (shift ? table.fft_len() / 2 : 0)) % table.fft_len();
    }
    return positions;
}

/*!
 * Writes a symbol as the sum of two: the carriers that the candidates rotate, and the fixed ones.
 * The second is the same waveform in every candidate.
 */
class carrier_separator
{
public:
    carrier_separator(const candidate_table& table, bool shift)
        : d_positions(fixed_positions(table, shift)),
          d_rotated(table.fft_len()),
          d_fixed(table.fft_len())
    {
    }

    void separate(const sample* symbol)
    {
        std::copy_n(symbol, d_rotated.size(), d_rotated.begin());
        for (const int position : d_positions) {
            d_fixed[position] = symbol[position];
            d_rotated[position] = 0;
        }
    }

    //! Puts the fixed carriers back into \p symbol as they were.
    void restore_fixed(sample* symbol) const
    {
        for (const int position : d_positions) {
            symbol[position] = d_fixed[position];
        }
    }

    const sample* rotated() const { return d_rotated.data(); }
    const sample* fixed() const { return d_fixed.data(); }

private:
    std::vector<int> d_positions;
    aligned_vector<sample> d_rotated;
    aligned_vector<sample> d_fixed;
};

} // namespace gr::slm::dsp
