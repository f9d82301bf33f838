// SPDX-License-Identifier: GPL-3.0-or-later

#include "pilot_alignment.h"

namespace gr::slm::dsp {

namespace {

//! The symbols that are compared. Noise then matches a list of 127 once in over 100,000 symbols.
constexpr int window = 24;

uint32_t shifted_in(uint32_t bits, bool bit)
{
    return (bits << 1 | static_cast<uint32_t>(bit)) & ((1U << window) - 1);
}

} // namespace

pilot_alignment::pilot_alignment(const carrier_layout& layout)
    : d_step(layout.period()), d_changes(layout.value_period())
{
    uint32_t changes = 0;
    for (size_t symbol = 1; symbol < window + d_changes.size(); symbol++) {
        const std::vector<sample>& before = layout.pilot_values(symbol - 1);
        const std::vector<sample>& now = layout.pilot_values(symbol);
        changes = shifted_in(
            changes, !before.empty() && !now.empty() && (now[0] * std::conj(before[0])).real() < 0);
        d_changes[symbol % d_changes.size()] = changes;
    }
}

size_t pilot_alignment::observe(uint64_t symbol, bool flipped)
{
    d_flips = shifted_in(d_flips, flipped);
    const size_t places = d_changes.size();
    for (size_t ahead = d_step; flipped && ahead < places; ahead += d_step) {
        if ((d_changes[symbol % places] ^ d_changes[(symbol + ahead) % places]) == d_flips) {
            d_flips = 0;
            return ahead;
        }
    }
    return 0;
}

} // namespace gr::slm::dsp
