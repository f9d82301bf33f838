// SPDX-License-Identifier: GPL-3.0-or-later

#include "burst_totals.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

constexpr size_t samples_kept = 256;

//! The mean power of a shorter burst is mostly chance.
constexpr uint64_t long_burst = 256;

} // namespace

void burst_totals::add(const burst_piece& piece)
{
    if (piece.position != d_burst_end) {
        d_power_range = power_range();
        d_burst_start = piece.position;
        d_burst_energy = 0;
    }
    d_burst_end = piece.position + piece.count;
    d_burst_energy += piece.energy;
    d_samples += piece.count;
    d_energy += piece.energy;
    d_peak = std::max(d_peak, piece.peak);
    if (d_strongest.size() < samples_kept || piece.peak > d_strongest.back().second) {
        add_strongest(piece);
    }
}

void burst_totals::add_strongest(const burst_piece& piece)
{
    for (int n = 0; n < piece.count; n++) {
        const float power = std::norm(piece.samples[n]);
        if (d_strongest.size() < samples_kept || power > d_strongest.back().second) {
            const auto weaker = [power](const strong_sample& kept) { return kept.second < power; };
            d_strongest.emplace(std::find_if(d_strongest.begin(), d_strongest.end(), weaker),
                                piece.position + n,
                                power);
            d_strongest.resize(std::min(d_strongest.size(), samples_kept));
        }
    }
}

std::pair<double, double> burst_totals::power_range() const
{
    const uint64_t length = d_burst_end - d_burst_start;
    if (length < long_burst) {
        return d_power_range;
    }
    const double power = d_burst_energy / static_cast<double>(length);
    const auto [lowest, highest] = d_power_range;
    return { lowest > 0 ? std::min(lowest, power) : power, std::max(highest, power) };
}

} // namespace gr::slm::dsp
