// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp {

using carrier_lists = std::vector<std::vector<int>>;
using value_lists = std::vector<std::vector<sample>>;

/*!
 * Which carriers hold data and pilots in each symbol of a frame.
 *
 * The three lists repeat independently, symbol by symbol, as in the stock carrier allocator.
 * Carriers come back as signed frequencies.
 */
class carrier_layout
{
public:
    //! Refuses carriers out of range or used twice, and pilots without values.
    carrier_layout(int fft_len,
                   const carrier_lists& occupied_carriers,
                   const carrier_lists& pilot_carriers,
                   const value_lists& pilot_symbols);

    int fft_len() const { return d_fft_len; }

    //! After how many symbols the carriers repeat.
    int period() const { return d_period; }

    const std::vector<int>& data(uint64_t symbol) const { return d_data[symbol % d_data.size()]; }
    const std::vector<int>& pilots(uint64_t symbol) const
    {
        return d_pilots[symbol % d_pilots.size()];
    }
    const std::vector<sample>& pilot_values(uint64_t symbol) const
    {
        return d_values[symbol % d_values.size()];
    }

    //! Every carrier that some symbol uses, in rising order.
    std::vector<int> active() const;

    //! The mean of sum |X|^2 over the symbols, for data of power 1.
    float mean_energy() const;

private:
    void check_overlap() const;
    void check_values() const;

    int d_fft_len;
    carrier_lists d_data;
    carrier_lists d_pilots;
    value_lists d_values;
    int d_period;
};

//! Where a signed carrier lies in a vector. \p shift: the vector has DC at N/2.
constexpr int position_of(int carrier, int fft_len, bool shift)
{
    return shift ? carrier + fft_len / 2 : carrier < 0 ? carrier + fft_len : carrier;
}

} // namespace gr::slm::dsp
