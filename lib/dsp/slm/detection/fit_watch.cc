// SPDX-License-Identifier: GPL-3.0-or-later

#include "fit_watch.h"

#include <utility>

namespace gr::slm::dsp {

namespace {

constexpr std::string_view nothing_fits =
    "no candidate fits symbol after symbol, although the signal is well above the noise, so the "
    "data may be wrong. The likely causes are another candidate set at the transmitter, another "
    "constellation or other pilots, and no channel estimate. Give both ends the same set, carriers "
    "and constellation, at the same scale. Equalise the symbols first, or have a channel estimator "
    "tag them for slm.equalizer or for index_detector with equalize=True.";

constexpr std::string_view no_estimate =
    "no channel estimate has arrived, and the channel is not flat. It cannot be found blindly, so "
    "the data on some carriers may be wrong. Put a channel estimator ahead, which gives each frame "
    "an ofdm_sync_chan_taps tag, or pass initial taps to slm.equalizer.";

constexpr std::string_view all_are_sliced =
    "symbol after symbol lies exactly on the constellation, and so looks like candidate 0. If they "
    "come from an equalizer that makes hard decisions, such as ofdm_equalizer_simpledfe, the index "
    "cannot be found any more. Remove that frame equalizer, and give index_detector equalize=True.";

constexpr double least_chance = 1e-9;

//! The score grows while more than a quarter of the symbols fit badly, and so many in a row are
//! enough.
constexpr int patience = 64;
constexpr int score_per_symbol = 3;

//! A run starts afresh after so many symbols, so that earlier noise cannot hide a fault.
constexpr int longest_run = 2048;

//! A symbol with less than this share of the bursts' power lies between them, and does not count.
constexpr float gap_share = 0.25F;

//! The bursts' power is forgotten by this factor per symbol.
constexpr float burst_decay = 0.999F;

//! Below 10 dB a coded link may be at work, and the magnitudes say little about the noise.
constexpr double most_noise_share = 0.1;

//! The error must be this multiple of the noise, as an estimate from one sync word doubles it.
constexpr double excess_error = 3;

//! Pilots may also lie on stronger carriers than the data does.
constexpr double pilot_advantage = 1.5;

//! The noise is taken to be this many standard errors above its estimate.
constexpr double noise_margin = 4;

//! From 0 to 1. Weak noise adds about half of its share of the power to the mean of this.
float change_between(float a, float b) { return (a - b) * (a - b) / (a * a + b * b + 1e-37F); }

double mean_change(const constellation& points)
{
    double sum = 0;
    for (const sample a : points.points()) {
        for (const sample b : points.points()) {
            sum += change_between(std::abs(a), std::abs(b));
        }
    }
    return points.empty() ? 0 : sum / std::pow(points.points().size(), 2);
}

//! Whether two neighbouring carriers' channels differ as much as a rotation by 40 degrees makes
//! them.
bool has_jump(const channel_front_end& front)
{
    const carrier_layout& layout = front.layout();
    complex_band taps(layout.span());
    front.write_channel(taps);
    const auto jumps = [&](int lower, int upper) {
        const sample a = taps[lower - layout.lowest()];
        const sample b = taps[upper - layout.lowest()];
        return upper - lower <= 2 && 4 * std::norm(a - b) > std::norm(a) + std::norm(b);
    };
    const std::vector<int>& active = layout.active();
    return std::adjacent_find(active.begin(), active.end(), jumps) != active.end();
}

} // namespace

fit_watch::fit_watch(int num_candidates, const carrier_layout& layout, const constellation& points)
    : d_num_candidates(num_candidates),
      d_lowest(layout.lowest()),
      d_has_pilots(layout.pilot_power() > 0),
      d_measured_power(d_has_pilots ? layout.pilot_power() : points.mean_power()),
      d_change_of_data(d_has_pilots ? 0 : mean_change(points)),
      d_magnitudes(layout.span())
{
}

void fit_watch::observe(const channel_front_end& front,
                        const sample* band,
                        float error,
                        bool breaks_chain)
{
    const float power = front.unscaled_energy().received;
    d_burst_power = std::max(power, burst_decay * d_burst_power);
    if (d_has_warned || power < gap_share * d_burst_power) {
        return;
    }
    const bool is_real = is_real_fit(error, front.squared_spacing());
    d_breaks = std::max(0, d_breaks + (is_real && breaks_chain ? 1 : -1));
    if (d_breaks == patience) {
        warn(nothing_fits);
    }
    if (d_blind_symbols && is_real && ++*d_blind_symbols == patience) {
        d_blind_symbols.reset();
        if (has_jump(front)) {
            warn(no_estimate);
        }
    }
    const bool fits = is_trustworthy(error, front.squared_spacing());
    d_run.score += fits ? -1 : score_per_symbol;
    if (d_run.score <= 0 || d_run.symbols == longest_run) {
        d_run = {};
    } else if (!fits) {
        const uint64_t symbol = front.next_symbol() - 1;
        const carrier_layout& layout = front.layout();
        measure_changes(d_has_pilots ? layout.pilots(symbol) : layout.data(symbol), band);
        d_run.symbols++;
        d_run.error += error;
        if (d_run.score >= patience * score_per_symbol && is_more_than_noise()) {
            warn(nothing_fits);
        }
    }
}

void fit_watch::measure_changes(const std::vector<int>& carriers, const sample* band)
{
    for (const int carrier : carriers) {
        const float now = std::sqrt(std::norm(band[carrier - d_lowest]));
        const float before = std::exchange(d_magnitudes[carrier - d_lowest], now);
        if (before > 0 && d_run.symbols > 0) {
            const double change = change_between(now, before);
            d_run.changes++;
            d_run.change_sum += change;
            d_run.change_squares += change * change;
        }
    }
}

bool fit_watch::is_more_than_noise() const
{
    const double mean = d_run.change_sum / d_run.changes;
    const double variance = std::max(0.0, d_run.change_squares / d_run.changes - mean * mean);
    const double noise_share =
        2 * (mean - d_change_of_data + noise_margin * std::sqrt(variance / d_run.changes));
    const double noise = noise_share * d_measured_power * (d_has_pilots ? pilot_advantage : 1);
    return noise_share < most_noise_share && d_run.error / d_run.symbols > excess_error * noise;
}

void fit_watch::observe_slicing(bool is_sliced)
{
    d_chance = is_sliced ? d_chance / d_num_candidates : 1;
    if (d_chance < least_chance) {
        warn(all_are_sliced);
    }
}

void fit_watch::warn(std::string_view warning)
{
    if (!std::exchange(d_has_warned, true)) {
        d_warning = warning;
    }
}

std::string_view fit_watch::take_warning() { return std::exchange(d_warning, {}); }

} // namespace gr::slm::dsp
