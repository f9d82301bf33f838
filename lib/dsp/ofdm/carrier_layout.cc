// SPDX-License-Identifier: GPL-3.0-or-later

#include "carrier_layout.h"

#include "dsp/checks.h"

#include <algorithm>
#include <numeric>
#include <set>

namespace gr::slm::dsp {

namespace {

constexpr size_t max_period = 4096;

//! The lists as signed frequencies. No list at all counts as one empty list.
carrier_lists signed_lists(const char* name, carrier_lists lists, int fft_len)
{
    lists.resize(std::max<size_t>(lists.size(), 1));
    for (size_t s = 0; s < lists.size(); s++) {
        std::set<int> seen;
        for (int& carrier : lists[s]) {
            if (carrier < -fft_len / 2 || carrier >= fft_len) {
                refuse("{}[{}] holds carrier {}, which is out of range; with fft_len {} a carrier "
                       "must be from {} to {}",
                       name,
                       s,
                       carrier,
                       fft_len,
                       -fft_len / 2,
                       fft_len - 1);
            }
            carrier = signed_carrier(wrap(carrier, fft_len), fft_len);
            if (!seen.insert(carrier).second) {
                refuse("{}[{}] holds carrier {} twice (counting modulo fft_len {}); each may "
                       "appear once",
                       name,
                       s,
                       carrier,
                       fft_len);
            }
        }
    }
    return lists;
}

} // namespace

carrier_layout::carrier_layout(int fft_len,
                               const carrier_lists& occupied_carriers,
                               const carrier_lists& pilot_carriers,
                               const value_lists& pilot_symbols)
    : d_fft_len(fft_len),
      d_data(signed_lists("occupied_carriers", occupied_carriers, fft_len)),
      d_pilots(signed_lists("pilot_carriers", pilot_carriers, fft_len)),
      d_values(pilot_symbols)
{
    const size_t period = std::lcm(d_data.size(), d_pilots.size());
    if (period > max_period) {
        refuse("occupied_carriers has {} lists and pilot_carriers {}, so they repeat after {} "
               "symbols; the most is {}",
               d_data.size(),
               d_pilots.size(),
               period,
               max_period);
    }
    d_period = static_cast<int>(period);
    // With no pilot carriers, a default left in pilot_symbols does no harm.
    if (d_values.empty() || std::all_of(d_pilots.begin(), d_pilots.end(), [](const auto& list) {
            return list.empty();
        })) {
        d_values.assign(1, {});
    }
    check_overlap();
    check_values();

    std::set<int> carriers;
    for (const carrier_lists* lists : { &d_data, &d_pilots }) {
        for (const auto& list : *lists) {
            carriers.insert(list.begin(), list.end());
        }
    }
    d_active.assign(carriers.begin(), carriers.end());
    measure_power();
}

void carrier_layout::check_overlap() const
{
    std::vector<int> pilot_in_symbol(d_fft_len, -1);
    for (int symbol = 0; symbol < d_period; symbol++) {
        for (const int carrier : pilots(symbol)) {
            pilot_in_symbol[wrap(carrier, d_fft_len)] = symbol;
        }
        for (const int carrier : data(symbol)) {
            if (pilot_in_symbol[wrap(carrier, d_fft_len)] == symbol) {
                refuse("occupied_carriers and pilot_carriers overlap at carrier {} of symbol {}; "
                       "list it in only one of them",
                       carrier,
                       symbol);
            }
        }
    }
}

void carrier_layout::check_values() const
{
    const size_t step = std::gcd(d_pilots.size(), d_values.size());
    for (size_t v = 0; v < d_values.size(); v++) {
        for (size_t p = v % step; p < d_pilots.size(); p += step) {
            if (d_values[v].size() != d_pilots[p].size()) {
                refuse("pilot_symbols[{}] has {} values for the {} carriers of pilot_carriers[{}]; "
                       "it must have one for each",
                       v,
                       d_values[v].size(),
                       d_pilots[p].size(),
                       p);
            }
        }
        for (const sample value : d_values[v]) {
            if (!(std::abs(value) <= 1e6F)) {
                refuse("pilot_symbols[{}] holds {}{:+}j; a pilot must be finite, of a magnitude up "
                       "to 1e6",
                       v,
                       value.real(),
                       value.imag());
            }
        }
    }
}

real_band carrier_layout::active_mask() const
{
    real_band mask(span());
    for (const int carrier : d_active) {
        mask[carrier - lowest()] = 1;
    }
    return mask;
}

void carrier_layout::measure_power()
{
    int pilots = 0;
    double energy = 0;
    for (const auto& list : d_data) {
        energy += static_cast<double>(list.size()) / static_cast<double>(d_data.size());
    }
    for (const auto& values : d_values) {
        for (const sample value : values) {
            energy += std::norm(value) / static_cast<double>(d_values.size());
            d_pilot_power += (std::norm(value) - d_pilot_power) / static_cast<float>(++pilots);
        }
    }
    d_mean_energy = static_cast<float>(energy);
}

} // namespace gr::slm::dsp
