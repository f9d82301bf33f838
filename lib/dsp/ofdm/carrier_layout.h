// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band.h"

#include <gnuradio/slm/carriers.h>

#include <bitset>

namespace gr::slm::dsp {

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

    const std::vector<int>& data(uint64_t symbol) const { return in_turn(d_data, symbol); }
    const std::vector<int>& pilots(uint64_t symbol) const { return in_turn(d_pilots, symbol); }
    const std::vector<sample>& pilot_values(uint64_t symbol) const
    {
        return in_turn(d_values, symbol);
    }
    int data_count(uint64_t symbol) const { return static_cast<int>(data(symbol).size()); }

    //! After how many symbols the data carriers repeat.
    int data_period() const { return static_cast<int>(d_data.size()); }

    //! After how many symbols the pilots' values repeat.
    int value_period() const { return static_cast<int>(d_values.size()); }

    //! Every carrier that some symbol uses, in rising order.
    const std::vector<int>& active() const { return d_active; }

    //! The band, which reaches from the lowest of those carriers to the highest.
    int lowest() const { return d_active.empty() ? 0 : d_active.front(); }
    int span() const { return d_active.empty() ? 1 : d_active.back() - lowest() + 1; }

    //! 1 at the positions of the band that some symbol uses.
    real_band active_mask() const;

    //! The mean power of a pilot, or 0 if there is none.
    float pilot_power() const { return d_pilot_power; }

    //! The mean of sum |X|^2 over the symbols, for data of power 1.
    float mean_energy() const { return d_mean_energy; }

private:
    template <class List>
    static const List& in_turn(const std::vector<List>& lists, uint64_t symbol)
    {
        return lists[lists.size() == 1 ? 0 : symbol % lists.size()];
    }

    void measure_power();
    void check_overlap() const;
    void check_values() const;

    int d_fft_len;
    carrier_lists d_data;
    carrier_lists d_pilots;
    value_lists d_values;
    int d_period;
    std::vector<int> d_active;
    float d_pilot_power = 0;
    float d_mean_energy = 0;
};

//! Where a signed carrier lies in a vector. \p shift: the vector has DC at N/2.
constexpr int position_of(int carrier, int fft_len, bool shift)
{
    return shift ? carrier + fft_len / 2 : carrier < 0 ? carrier + fft_len : carrier;
}

//! Element \p n of the Rudin-Shapiro sequence, which is 1 or -1. It gives carriers a low peak.
inline float rudin_shapiro(int n)
{
    return std::bitset<32>(n & (n >> 1)).count() % 2 == 0 ? 1 : -1;
}

} // namespace gr::slm::dsp
