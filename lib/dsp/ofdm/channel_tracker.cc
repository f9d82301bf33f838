// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel_tracker.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/ofdm/channel_tracker.cc"
#include <hwy/foreach_target.h>

#include "band-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

using namespace band;

/*!
 * The share of the innovation that bypasses the smoother. The smoother's response dips to -0.19
 * outside the expected delays, which would make errors there grow. With this share they decay, and
 * a path at such a delay is learned too.
 */
constexpr float unsmoothed_share = 0.2F;

//! A velocity decays by this factor per symbol, so a wrong decision cannot send it off for good.
constexpr float velocity_decay = 0.97F;

//! The share of a predictor's past errors that still counts one symbol later.
constexpr float error_decay = 0.8F;

void add_innovation(const complex_band& taps,
                    const complex_band& innovation,
                    const complex_band& smoothed,
                    complex_band& measured)
{
    for (int n = 0; n < taps.span(); n += width) {
        const complexes smooth = get(smoothed, n);
        const complexes rest = minus(get(innovation, n), smooth);
        put(add_scaled(plus(get(taps, n), smooth), rest, all(unsmoothed_share)), measured, n);
    }
}

void advance_predictors(const complex_band& measured,
                        std::vector<channel_tracker::predictor>& predictors)
{
    const int size = measured.span();
    for (channel_tracker::predictor& filter : predictors) {
        const reals gain = all(filter.gain);
        const reals velocity_gain = all(filter.velocity_gain);
        reals energy = all(0.0F);
        for (int n = 0; n < size; n += width) {
            const complexes value = get(filter.value, n);
            const complexes error = minus(get(measured, n), value);
            const complexes velocity = add_scaled(
                scaled(get(filter.velocity, n), all(velocity_decay)), error, velocity_gain);
            energy += squared_magnitude(error);
            put(velocity, filter.velocity, n);
            put(add_scaled(plus(value, velocity), error, gain), filter.value, n);
        }
        filter.error = error_decay * filter.error + total(energy);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(add_innovation);
HWY_EXPORT(advance_predictors);

namespace {

struct predictor_design {
    float gain; //!< for the two running means, the least one
    float velocity_gain;
    //! Its error counts this many times, so that chance does not pick a noisier predictor.
    float handicap;
};

constexpr std::array<predictor_design, channel_tracker::predictor_count> designs{ {
    { 0.005F, 0, 1 },
    { 0, 0, 1.02F }, // its least gain is alpha
    { 0.25F, 0.03F, 1.1F },
    { 0.55F, 0.2F, 1.15F },
    { 0.9F, 0.55F, 1.2F },
} };

constexpr int first_fast_predictor = 3;

//! Decisions are worth this much of known data when about 1 in 10^4 is wrong.
constexpr float reliable_worth = 0.92F;

//! A correction distorts the channel by up to -30 dB, which pays only if the channel moves by more.
constexpr float least_error_to_correct = 0.005F;

} // namespace

channel_tracker::channel_tracker(int span, float alpha, const delay_smoother* smoother)
    : d_alpha(alpha), d_smoother(smoother), d_smoothed(span), d_correction(span)
{
    for (const predictor_design& design : designs) {
        d_predictors.push_back(
            { complex_band(span), complex_band(span), design.gain, design.velocity_gain });
    }
}

void channel_tracker::start(const complex_band& taps, float least_symbols, float most_symbols)
{
    for (predictor& filter : d_predictors) {
        filter.value = taps;
        filter.velocity.clear();
        filter.error = 0;
    }
    d_symbols_seen = { most_symbols, least_symbols };
    d_corrected = false;
    d_chosen = 0;
}

void channel_tracker::start_moving(const complex_band& taps, const complex_band& velocity)
{
    // Each predictor starts with the error that its gain would have left of this movement.
    const float movement = squared_distance(d_predictors[0].value, taps);
    for (int n = 0; n < predictor_count; n++) {
        predictor& filter = d_predictors[n];
        filter.error = movement * (1 - designs[n].gain);
        if (filter.velocity_gain > 0) {
            filter.value = taps;
            filter.velocity = velocity;
        }
    }
    d_chosen = predictor_count - 1;
}

bool channel_tracker::wants_correction() const
{
    const float slow_error = d_predictors[1].error / static_cast<float>(d_smoothed.size());
    return d_smoother != nullptr && d_chosen >= first_fast_predictor &&
           slow_error > least_error_to_correct;
}

void channel_tracker::correct(const complex_band& innovation)
{
    // Smoothing the whole estimate also frees a carrier that has locked onto a rotated copy of the
    // constellation.
    HWY_DYNAMIC_DISPATCH(add_innovation)(taps(), innovation, innovation, d_smoothed);
    d_smoother->apply(d_smoothed, d_correction);
    d_corrected = true;
}

void channel_tracker::update(const complex_band& innovation, float worth)
{
    const bool is_first = d_predictors[0].error == 0;
    for (int n = 0; n < 2; n++) {
        d_symbols_seen[n] += worth;
        d_predictors[n].gain = std::max(1 / d_symbols_seen[n], n == 0 ? designs[0].gain : d_alpha);
    }
    if (d_smoother != nullptr) {
        d_smoother->apply(innovation, d_smoothed);
    }
    const complex_band& smoothed = d_smoother != nullptr ? d_smoothed : innovation;
    HWY_DYNAMIC_DISPATCH(add_innovation)(taps(), innovation, smoothed, d_smoothed);
    HWY_DYNAMIC_DISPATCH(advance_predictors)(d_smoothed, d_predictors);
    d_corrected = false;
    const auto rating = [&](int n) { return d_predictors[n].error * designs[n].handicap; };
    d_chosen = 0;
    for (int n = 1; n < predictor_count; n++) {
        d_chosen = rating(n) < rating(d_chosen) ? n : d_chosen;
    }
    // After one symbol all predictors have the same error. Without a preamble that shows movement,
    // a fast one is the safer guess if the decisions are reliable enough to bear its noise.
    if (is_first && d_smoother == nullptr && worth > reliable_worth) {
        d_chosen = first_fast_predictor;
    }
}

} // namespace gr::slm::dsp
#endif
