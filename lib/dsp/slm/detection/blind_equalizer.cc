// SPDX-License-Identifier: GPL-3.0-or-later

#include "blind_equalizer.h"

#include "dsp/checks.h"

#include <numeric>

namespace gr::slm::dsp {

namespace {

//! The noise is never taken to be more than 60 dB below the signal, which keeps all sums finite.
constexpr float least_noise_share = 1e-6F;

//! A symbol with more energy than this is treated like one that is not finite.
constexpr float most_energy = 1e18F;

//! The noise that is assumed before the first symbol, relative to the signal.
constexpr float guessed_noise_share = 0.02F;

//! Noise alone makes a carrier cost this many nats once in 10^10 symbols.
constexpr float least_outlier_cost = 23;

//! A symbol whose distance per carrier exceeds this is noisier than usual, and counts for less.
constexpr float usual_distance = 1.5F;

//! A residual this many times the usual one, and above the signal, is a burst of interference.
constexpr float interference_factor = 16;

//! A change of a symbol's energy by this factor is more than its data would explain.
constexpr float least_gain_step = 1.3F;

//! No link works with so much noise that it multiplies a symbol's energy by this factor.
constexpr float gross_level_error = 4;

//! How often the channel of a symbol is corrected by its own decisions when it moves quickly.
constexpr int correction_rounds = 2;

//! A channel that a caller supplies may be exact. If so, it is kept as if it were this well known.
constexpr float exact_channel_symbols = 50;

//! Soft decisions tell at least this share of what known data would about the channel.
constexpr float least_worth = 0.4F;

//! Values that fit no point have a mean distance of spacing^2 / 6, so half of that is a real fit.
float real_fit_distance(const constellation& points)
{
    return points.spacing() * points.spacing() / 12;
}

} // namespace

blind_equalizer::blind_equalizer(std::shared_ptr<const candidate_scorer> scorer,
                                 carrier_layout layout,
                                 const options& settings)
    : d_layout(std::move(layout)),
      d_tracks_channel(check_range("alpha", settings.alpha, 0.0F, 1.0F) > 0),
      d_search(std::move(scorer), d_layout.lowest(), !settings.needs_confidence),
      d_phase(d_layout.fft_len()),
      d_noise(d_layout.active_mask()),
      d_saved_noise(d_noise),
      d_channel(d_layout.span(), settings.alpha, settings.smoother),
      d_received(round_up(d_layout.span(), band_lanes), 1),
      d_arrays(d_layout.span())
{
    set_channel(d_received.data());
    start(0);
}

void blind_equalizer::start(uint64_t symbol, const channel_state& state)
{
    d_next_symbol = symbol;
    d_scale = 1;
    d_channel.start(state.taps, state.least_symbols, state.most_symbols);
    if (state.moving) {
        d_channel.start_moving(state.next_taps, state.velocity);
    }
    d_noise = state.noise;
    d_phase.start(state.phase);
    for (int n = 0; n < state.age; n++) {
        d_phase.predict();
    }
}

void blind_equalizer::start(uint64_t symbol)
{
    d_next_symbol = symbol;
    d_scale = d_given_scale;
    d_noise.guess(1);
    d_phase.start();
}

void blind_equalizer::set_channel(const sample* taps)
{
    const auto tap_at = [&](int carrier) {
        const std::complex<double> tap = taps[carrier - d_layout.lowest()];
        return std::isfinite(std::norm(tap)) ? tap : 0;
    };
    double energy = 0;
    for (const int carrier : d_layout.active()) {
        energy += std::norm(tap_at(carrier));
    }
    d_scale = d_given_scale =
        energy > 1e-70 ? std::sqrt(static_cast<double>(d_layout.active().size()) / energy) : 1;
    complex_band& scaled = d_arrays.innovation;
    scaled.clear();
    for (const int carrier : d_layout.active()) {
        scaled.set(carrier - d_layout.lowest(), sample(tap_at(carrier) * d_scale));
    }
    d_channel.start(scaled, 1, exact_channel_symbols);
}

bool blind_equalizer::in_band(int carrier) const
{
    return carrier >= d_layout.lowest() && carrier - d_layout.lowest() < d_layout.span();
}

phase_line blind_equalizer::drift() const
{
    // Whole revolutions are dropped, because a float could not hold those of an endless stream.
    const auto reduced = [](double angle) {
        return static_cast<float>(angle - two_pi * std::trunc(angle / two_pi));
    };
    return { reduced(d_phase.phase() - d_phase.slope() * (d_layout.span() - 1) / 2),
             reduced(d_phase.slope()) };
}

void blind_equalizer::mark_carriers()
{
    const int lowest = d_layout.lowest();
    const std::vector<int>& data = d_layout.data(d_symbol);
    const std::vector<int>& pilots = d_layout.pilots(d_symbol);
    if (&data != d_marked_data || &pilots != d_marked_pilots) {
        d_marked_data = &data;
        d_marked_pilots = &pilots;
        d_arrays.is_pilot.fill(0);
        for (const int carrier : pilots) {
            d_arrays.is_pilot[carrier - lowest] = 1;
        }
        d_arrays.used = d_arrays.is_pilot;
        for (const int carrier : data) {
            d_arrays.used[carrier - lowest] = 1;
        }
    }
    const sample* value = d_layout.pilot_values(d_symbol).data();
    for (const int carrier : pilots) {
        d_arrays.pilots.set(carrier - lowest, *value++);
    }
}

bool blind_equalizer::search(const sample* band, const constellation& points, bool may_be_short)
{
    d_symbol = d_next_symbol++;
    d_points = &points;
    d_phase.predict();
    mark_carriers();
    std::copy_n(band, d_layout.span(), d_received.begin());
    d_usable = d_noise.measured() ? rank(may_be_short) : rank_with_unknown_noise(may_be_short);
    if (d_usable && d_noise.measured() && misfit() > usual_distance) {
        d_usable = follow_gain_step(may_be_short);
    }
    for (int round = 0; d_usable && round < correction_rounds && d_channel.wants_correction();
         round++) {
        correct_channel();
        d_usable = rank(may_be_short);
    }
    return d_usable;
}

bool blind_equalizer::rank_with_unknown_noise(bool may_be_short)
{
    const constellation& points = *d_points;
    // The scores depend on the noise, so a first pass measures it by the distance of the best fit.
    const float signal = points.empty() ? d_layout.pilot_power() : points.lowest_power();
    const float least = least_noise_share * std::max(points.mean_power(), d_layout.pilot_power());
    const float guess = std::max({ guessed_noise_share * signal, least, 1e-20F });
    d_noise.guess(guess);
    if (!rank(may_be_short)) {
        return false;
    }
    if (misfit() <= usual_distance) {
        return true;
    }
    d_noise.guess(guess * misfit());
    return rank(may_be_short);
}

void blind_equalizer::correct_channel()
{
    // Until it is corrected, the error of the prediction adds to the noise.
    const float trust = 1 / std::max(1.0F, misfit());
    for (int n = 0; n < d_arrays.weights.size(); n++) {
        d_arrays.weights[n] *= trust;
    }
    undo(d_search.best());
    decide_softly(*d_points, d_arrays);
    evidence();
    d_channel.correct(d_arrays.innovation);
}

tracking_evidence blind_equalizer::evidence()
{
    const float centre = static_cast<float>(d_layout.span() - 1) / 2;
    return gather_evidence(
        *d_points, d_channel.taps(), d_noise.precisions(), d_noise.floor(), centre, d_arrays);
}

float blind_equalizer::misfit() const
{
    return d_search.distance(d_search.best()) / static_cast<float>(d_trusted);
}

blind_equalizer::expected_energy blind_equalizer::expectation() const
{
    expected_energy expected;
    for (int n = 0; n < d_layout.span(); n++) {
        const float power =
            d_arrays.is_pilot[n] > 0 ? std::norm(d_arrays.pilots[n]) : d_points->mean_power();
        expected.signal += d_arrays.used[n] * d_arrays.gains[n] * power;
        expected.carriers += d_arrays.used[n];
    }
    expected.noise = expected.carriers * d_noise.floor();
    return expected;
}

bool blind_equalizer::follow_gain_step(bool may_be_short)
{
    const expected_energy expected = expectation();
    const float change = d_energy / (expected.signal + expected.noise);
    const bool stepped =
        change > least_gain_step || (change < 1 / least_gain_step && !may_be_short);
    const float real_fit = real_fit_distance(*d_points) / d_noise.floor();
    if (!stepped || real_fit < usual_distance) {
        return true;
    }
    const double scale_before = d_scale;
    const float misfit_before = misfit();
    d_scale /= std::sqrt(change);
    if (rank(may_be_short) && misfit() < std::min(real_fit, misfit_before / 2)) {
        return true;
    }
    d_scale = scale_before;
    return rank(may_be_short);
}

float blind_equalizer::pilot_energy() const
{
    float energy = 0;
    for (const int carrier : *d_marked_pilots) {
        energy += std::norm(d_received[carrier - d_layout.lowest()] * static_cast<float>(d_scale));
    }
    return energy;
}

bool blind_equalizer::is_broadband(float energy) const
{
    // About 70% of the carriers of noise or QAM exceed a third of the mean. Beside a tone that has
    // raised the mean fourfold, under a third of them do.
    const real_band& counted = d_points->empty() ? d_arrays.is_pilot : d_arrays.used;
    const float carriers = std::accumulate(counted.data(), counted.data() + counted.size(), 0.0F);
    float strong = 0;
    for (int n = 0; n < d_layout.span(); n++) {
        const float power = std::norm(d_received[n] * static_cast<float>(d_scale));
        strong += 3 * power * carriers > energy ? counted[n] : 0;
    }
    return strong > 0.4F * carriers;
}

void blind_equalizer::find_level(bool may_be_short)
{
    // Without a constellation, the power of the data is unknown and only the pilots count.
    const expected_energy expected = expectation();
    const float energy = d_points->empty() ? pilot_energy() : d_energy;
    if (!(energy > 0 && d_energy < most_energy && expected.signal > 0)) {
        return;
    }
    const auto search_at = [&](double scale) {
        d_scale = scale;
        d_usable = rank_with_unknown_noise(may_be_short);
    };
    const float excess = energy / expected.signal;
    const bool too_loud = excess > gross_level_error && is_broadband(energy);
    const bool too_weak = excess < 1 / gross_level_error;
    const double given_excess = excess * std::pow(d_given_scale / d_scale, 2);
    if ((too_loud || too_weak) && given_excess > 1 / least_gain_step && given_excess < 2) {
        // The signal is back at the given level, after a gap or a burst of interference.
        search_at(d_given_scale);
        return;
    }
    // A gross error is believed at the start of a frame, or once it has lasted long enough to raise
    // the noise estimate. Otherwise the symbol must fit the constellation at the new level.
    const bool lasting =
        !d_noise.measured() || 2 * expected.noise > gross_level_error * expected.signal;
    const bool may_seem_weak = may_be_short && !d_points->empty();
    const double new_scale = d_scale / std::sqrt(excess);
    if ((too_loud && lasting) || (too_weak && !d_noise.measured() && !may_seem_weak)) {
        search_at(new_scale);
        return;
    }
    // This residual is a share of the signal, because a wrong level inflates the noise estimate.
    const auto residual = [&] {
        const bool judged = d_usable && 2 * static_cast<float>(d_trusted) > expected.carriers;
        return judged ? misfit() * d_noise.floor() * expected.carriers / expected.signal
                      : std::numeric_limits<float>::infinity();
    };
    const float change = energy / (expected.signal + (d_noise.measured() ? expected.noise : 0));
    if (d_points->empty() || (change < least_gain_step && change > 1 / least_gain_step)) {
        return;
    }
    const float real_fit = real_fit_distance(*d_points) / d_points->mean_power();
    const float before = residual();
    if (before < real_fit / 4) {
        return;
    }
    const double old_scale = d_scale;
    d_saved_noise = d_noise;
    search_at(new_scale);
    if (!(residual() < std::min(real_fit, before / (2 * excess)))) {
        d_scale = old_scale;
        d_noise = d_saved_noise;
        d_usable = rank(may_be_short);
    }
}

bool blind_equalizer::rank(bool may_be_short)
{
    d_undone = -1;
    d_energy = divide_by_channel(d_received.data(),
                                 static_cast<float>(d_scale),
                                 d_channel.taps(),
                                 drift(),
                                 d_noise.precisions(),
                                 d_arrays);
    const std::vector<int>& pilots = *d_marked_pilots;
    const std::vector<int>& data = *d_marked_data;
    const int filled = count_filled(may_be_short);
    d_trusted = static_cast<int>(pilots.size()) + filled;
    if (!(d_energy > 0 && d_energy < most_energy) || d_trusted == 0) {
        return false;
    }
    for (size_t n = filled; n < data.size(); n++) {
        d_arrays.weights[data[n] - d_layout.lowest()] = 0;
    }
    const float signal = d_points->empty() ? d_layout.pilot_power() : d_points->mean_power();
    const equalized_symbol symbol{ d_arrays.equalized,
                                   d_arrays.weights,
                                   d_arrays.is_pilot,
                                   pilots,
                                   d_layout.pilot_values(d_symbol),
                                   d_trusted,
                                   *d_points,
                                   std::max(least_outlier_cost, signal / d_noise.floor()) };
    return d_search.run(symbol, d_phase.phase_variance(), d_noise.measured() ? d_noise.floor() : 0);
}

int blind_equalizer::count_filled(bool may_be_short) const
{
    // The stock allocator leaves the end of a frame's last symbol empty. The gap starts where the
    // carriers after it fall furthest short of the weakest point.
    const std::vector<int>& data = *d_marked_data;
    int filled = d_points->empty() ? 0 : static_cast<int>(data.size());
    float shortfall = 0;
    float largest = 0;
    for (int n = filled - 1; may_be_short && n >= 0; n--) {
        const int position = data[n] - d_layout.lowest();
        shortfall += d_arrays.weights[position] *
                     (d_points->lowest_power() / 2 - std::norm(d_arrays.equalized[position]));
        filled = shortfall > largest ? n : filled;
        largest = std::max(largest, shortfall);
    }
    return filled;
}

int blind_equalizer::shortlist(int most, int* candidates) const
{
    candidates[0] = 0;
    return d_usable ? d_search.shortlist(most, candidates) : 1;
}

void blind_equalizer::undo(int candidate)
{
    if (candidate != d_undone) {
        d_undone = candidate;
        derotate(d_search.scorer().undo(candidate),
                 d_usable ? d_search.correction(candidate) : 1,
                 d_arrays);
    }
}

float blind_equalizer::read_data(int candidate, complex_band& values, real_band& weights)
{
    if (!d_usable) {
        values.clear();
        weights.fill(0);
        return 0;
    }
    undo(candidate);
    const float trust = usual_distance / std::max(usual_distance, misfit());
    int n = 0;
    for (const int carrier : *d_marked_data) {
        const int position = carrier - d_layout.lowest();
        values.set(n, d_arrays.derotated[position]);
        weights[n++] = d_arrays.weights[position] * trust;
    }
    return d_search.distance(candidate) * trust;
}

void blind_equalizer::accept(int candidate)
{
    undo(candidate);
    if (!d_usable) {
        return;
    }
    const decision_sums sums = decide_softly(*d_points, d_arrays);
    if (!(sums.signal > 0) || !std::isfinite(sums.residual)) {
        d_usable = false;
        return;
    }
    const float usual = d_noise.mean() * sums.count;
    if (d_noise.measured() && sums.residual > std::max(sums.signal, interference_factor * usual)) {
        // Skip the update during a burst of interference, which would corrupt the estimates. If it
        // lasts, it soon becomes the usual noise.
        d_noise.raise();
        d_usable = false;
        return;
    }
    d_noise.update(
        d_arrays.residuals, d_arrays.weights, least_noise_share * sums.signal / sums.count);

    const tracking_evidence found = evidence();
    d_phase.update(found.phase, -std::arg(d_search.correction(candidate)), d_search.jumped());
    if (d_tracks_channel) {
        d_channel.update(d_arrays.innovation, std::max(found.worth, least_worth));
    }
}

sample blind_equalizer::value(int carrier) const
{
    return in_band(carrier) ? d_arrays.derotated[carrier - d_layout.lowest()] : 0;
}

sample blind_equalizer::unexplained(int carrier) const
{
    if (!d_usable) {
        return 0;
    }
    const sample z = value(carrier);
    return std::norm(z) > 1e-20F ? 1.0F - d_arrays.decisions[carrier - d_layout.lowest()] / z : 1;
}

sample blind_equalizer::channel(int carrier) const
{
    const int position = carrier - d_layout.lowest();
    const phase_line line = drift();
    const sample tap =
        d_channel.taps()[position] * phasor(line.start + double{ line.slope } * position);
    return sample(std::complex<double>(tap) / d_scale);
}

float blind_equalizer::noise(int carrier) const
{
    return in_band(carrier) ? 1 / d_noise.precisions()[carrier - d_layout.lowest()]
                            : d_noise.floor();
}

float blind_equalizer::snr() const
{
    float energy = 0;
    for (const int carrier : d_layout.active()) {
        energy += std::norm(d_channel.taps()[carrier - d_layout.lowest()]);
    }
    return energy / (static_cast<float>(d_layout.active().size()) * d_noise.mean());
}

} // namespace gr::slm::dsp
