// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel_front_end.h"

#include "dsp/checks.h"

namespace gr::slm::dsp {

namespace {

//! A symbol with more energy than this is treated like one that is not finite.
constexpr float most_energy = 1e18F;

//! Noise alone makes a carrier cost this many nats once in 10^10 symbols.
constexpr float least_outlier_cost = 23;

//! A residual this many times the usual one, and above the signal, is a burst of interference.
constexpr float interference_factor = 16;

//! A channel that a caller supplies may be exact. If so, it is kept as if it were this well known.
constexpr float exact_channel_symbols = 50;

//! The errors of a fading channel are alike on neighbouring carriers, so they average out only as
//! this many values would, and must not pass for a gain.
constexpr float independent_errors = 32;

//! The share of a change in the taps' power that counts as an error of the level. Without it the
//! two could drift apart while their product stays right, and with all of it they would ring in
//! fading.
constexpr float tap_power_share = 0.1F;

//! No gap at the end of a symbol reaches past this many carriers that clearly hold data.
constexpr int surely_filled = 8;

//! Soft decisions tell at least this share of what known data would about the channel.
constexpr float least_worth = 0.4F;

float power_of(const complex_band& taps) { return neighbour_correlation(taps, 0).real(); }

} // namespace

channel_front_end::channel_front_end(carrier_layout layout,
                                     float alpha,
                                     const delay_smoother* smoother)
    : d_layout(std::move(layout)),
      d_tracks_channel(check_range("alpha", alpha, 0.0F, 1.0F) > 0),
      d_phase(d_layout.fft_len()),
      d_noise(d_layout.active_mask()),
      d_channel(d_layout.span(), alpha, smoother),
      d_received(round_up(d_layout.span(), band_lanes), 1),
      d_arrays(d_layout.span())
{
    set_channel(d_received.data());
    start(0);
}

void channel_front_end::start(uint64_t symbol, const channel_state& state)
{
    d_next_symbol = symbol;
    d_given_scale = 1;
    d_level.start(state.level_rate);
    d_channel.start(state.taps, state.least_symbols, state.most_symbols);
    d_tap_power = power_of(state.taps);
    if (state.moving) {
        d_channel.start_moving(state.next_taps, state.velocity);
    }
    d_noise = state.noise;
    d_phase.start(state.phase);
    for (int n = 0; n < state.age; n++) {
        d_phase.predict();
    }
}

void channel_front_end::start(uint64_t symbol)
{
    d_next_symbol = symbol;
    d_level.start();
    d_noise.guess(1);
    d_phase.start();
}

void channel_front_end::set_channel(const sample* taps)
{
    const auto tap_at = [&](int carrier) {
        const std::complex<double> tap = taps[carrier - d_layout.lowest()];
        return std::isfinite(std::norm(tap)) ? tap : 0;
    };
    double energy = 0;
    for (const int carrier : d_layout.active()) {
        energy += std::norm(tap_at(carrier));
    }
    d_level.start();
    d_given_scale =
        energy > 1e-70 ? std::sqrt(static_cast<double>(d_layout.active().size()) / energy) : 1;
    complex_band& scaled = d_arrays.innovation;
    scaled.clear();
    for (const int carrier : d_layout.active()) {
        scaled.set(carrier - d_layout.lowest(), sample(tap_at(carrier) * d_given_scale));
    }
    d_tap_power = power_of(scaled);
    d_channel.start(scaled, 1, exact_channel_symbols);
}

phase_line channel_front_end::drift() const
{
    // Whole revolutions are dropped, because a float could not hold those of an endless stream.
    const auto reduced = [](double angle) {
        return static_cast<float>(angle - two_pi * std::trunc(angle / two_pi));
    };
    return { reduced(d_phase.phase() - d_phase.slope() * (d_layout.span() - 1) / 2),
             reduced(d_phase.slope()) };
}

void channel_front_end::load(const sample* band, const constellation& points, bool may_be_short)
{
    const uint64_t symbol = d_next_symbol++;
    const int lowest = d_layout.lowest();
    d_points = &points;
    d_may_be_short = may_be_short;
    d_phase.predict();
    std::copy_n(band, d_layout.span(), d_received.begin());
    if (&d_layout.data(symbol) != d_data || &d_layout.pilots(symbol) != d_pilots) {
        d_data = &d_layout.data(symbol);
        d_pilots = &d_layout.pilots(symbol);
        d_arrays.is_pilot.fill(0);
        for (const int carrier : *d_pilots) {
            d_arrays.is_pilot[carrier - lowest] = 1;
        }
        d_arrays.used = d_arrays.is_pilot;
        for (const int carrier : *d_data) {
            d_arrays.used[carrier - lowest] = 1;
        }
    }
    const sample* value = d_layout.pilot_values(symbol).data();
    for (const int carrier : *d_pilots) {
        d_arrays.pilots.set(carrier - lowest, *value++);
    }
}

bool channel_front_end::equalize()
{
    d_energy = divide_by_channel(d_received.data(),
                                 scale(),
                                 d_points->mean_power(),
                                 d_channel.taps(),
                                 drift(),
                                 d_noise.precisions(),
                                 d_arrays);
    if (d_energy.received >= most_energy) {
        // A level that a nearly silent symbol has set must not lock out all that follow.
        d_level.start();
    }
    const int filled = count_filled();
    for (size_t n = filled; n < d_data->size(); n++) {
        d_arrays.weights[(*d_data)[n] - d_layout.lowest()] = 0;
    }
    d_trusted = static_cast<int>(d_pilots->size()) + filled;
    return d_energy.received > 0 && d_energy.received < most_energy && d_trusted > 0;
}

int channel_front_end::count_filled() const
{
    // The stock allocator leaves the end of a frame's last symbol empty. The gap starts where the
    // carriers after it fall furthest short of the weakest point.
    const std::vector<int>& data = *d_data;
    int filled = d_points->empty() ? 0 : static_cast<int>(data.size());
    float shortfall = 0;
    float largest = 0;
    for (int n = filled - 1; d_may_be_short && n >= 0; n--) {
        const int position = data[n] - d_layout.lowest();
        shortfall += d_arrays.weights[position] *
                     (d_points->lowest_power() / 2 - std::norm(d_arrays.equalized[position]));
        filled = shortfall > largest ? n : filled;
        largest = std::max(largest, shortfall);
        if (filled - n >= surely_filled && largest - shortfall > least_outlier_cost) {
            break;
        }
    }
    return filled;
}

equalized_symbol channel_front_end::symbol() const
{
    const float signal = d_points->empty() ? d_layout.pilot_power() : d_points->mean_power();
    return { d_arrays.equalized, d_arrays.weights,
             d_arrays.is_pilot,  d_arrays.pilots,
             *d_pilots,          d_trusted,
             *d_points,          std::max(least_outlier_cost, signal / d_noise.floor()) };
}

symbol_energy channel_front_end::pilot_energy() const
{
    symbol_energy sum;
    for (const int carrier : *d_pilots) {
        const int n = carrier - d_layout.lowest();
        sum.received += std::norm(d_received[n] * scale());
        sum.expected += d_arrays.gains[n] * std::norm(d_arrays.pilots[n]);
    }
    return sum;
}

symbol_energy channel_front_end::unscaled_energy() const
{
    const double scale = d_given_scale * d_level.scale();
    return { static_cast<float>(d_energy.received / (scale * scale)),
             static_cast<float>(d_energy.expected / (d_given_scale * d_given_scale)) };
}

float channel_front_end::squared_spacing() const
{
    return d_points->empty() ? 2 * d_layout.pilot_power()
                             : d_points->spacing() * d_points->spacing();
}

float channel_front_end::share_above(float power) const
{
    const real_band& counted = d_points->empty() ? d_arrays.is_pilot : d_arrays.used;
    float all = 0;
    float strong = 0;
    for (int n = 0; n < d_layout.span(); n++) {
        all += counted[n];
        strong += std::norm(d_received[n] * scale()) > power ? counted[n] : 0;
    }
    return strong / all;
}

void channel_front_end::derotate(const complex_band& undo, sample correction)
{
    dsp::derotate(undo, correction, d_arrays);
}

tracking_evidence channel_front_end::evidence()
{
    const float centre = static_cast<float>(d_layout.span() - 1) / 2;
    return gather_evidence(
        *d_points, d_channel.taps(), d_noise.precisions(), d_noise.floor(), centre, d_arrays);
}

void channel_front_end::correct(float trust)
{
    for (int n = 0; n < d_arrays.weights.size(); n++) {
        d_arrays.weights[n] *= trust;
    }
    decide_softly(*d_points, d_arrays);
    const level_evidence level = evidence().level;
    if (d_channel.wants_correction()) {
        d_channel.correct(d_arrays.innovation);
    } else if (std::abs(level.score) < level.information) {
        d_level.correct(std::log1p(level.score / level.information));
    }
}

float channel_front_end::follow_level(const level_evidence& evidence, const decision_sums& sums)
{
    if (d_channel.wants_correction()) {
        // In fast fading the channel's tracker follows the gain too, and the two would ring.
        d_level.hold();
        return 0;
    }
    // Near 1, half the logarithm of a ratio r is (r - 1) / (r + 1).
    const float power = power_of(d_channel.taps());
    const float in_taps = tap_power_share * (power - d_tap_power) / (power + d_tap_power);
    const float variance =
        std::max(1 / evidence.information, sums.residual / (independent_errors * sums.signal));
    return static_cast<float>(
        d_level.update(in_taps + evidence.score / evidence.information, variance));
}

bool channel_front_end::learn(sample correction, bool jumped)
{
    const decision_sums sums = decide_softly(*d_points, d_arrays);
    if (!(sums.signal > 0) || !std::isfinite(sums.residual)) {
        return false;
    }
    if (d_noise.measured() && sums.residual > sums.signal &&
        sums.residual > interference_factor * d_noise.mean() * sums.count) {
        // A burst of interference would corrupt the estimates. If it lasts, it soon becomes the
        // usual noise.
        d_noise.raise();
        return false;
    }
    d_noise.update(
        d_arrays.residuals, d_arrays.weights, least_noise_share * sums.signal / sums.count);
    const tracking_evidence found = evidence();
    d_phase.update(found.phase, -std::arg(correction), jumped);
    const float step = follow_level(found.level, sums);
    if (d_tracks_channel) {
        // What the level has taken over is no longer an error of the channel.
        remove_gain(d_channel.taps(), step, d_arrays);
        d_channel.update(d_arrays.innovation, std::max(found.worth, least_worth));
    }
    return true;
}

void channel_front_end::write_channel(complex_band& taps) const
{
    rotate_band(d_channel.taps(), drift(), taps);
    const double unscale = 1 / (d_given_scale * d_level.scale());
    for (int n = 0; n < taps.span(); n++) {
        taps.re[n] = static_cast<float>(taps.re[n] * unscale);
        taps.im[n] = static_cast<float>(taps.im[n] * unscale);
    }
}

float channel_front_end::snr() const
{
    float energy = 0;
    for (const int carrier : d_layout.active()) {
        energy += std::norm(d_channel.taps()[carrier - d_layout.lowest()]);
    }
    return energy / (static_cast<float>(d_layout.active().size()) * d_noise.mean());
}

} // namespace gr::slm::dsp
