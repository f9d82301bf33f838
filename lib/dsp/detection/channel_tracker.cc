// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel_tracker.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/detection/channel_tracker.cc"
#include <hwy/foreach_target.h>

#include "band-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

using namespace band;

//! The share of the unsmoothed innovation, which lets paths outside the expected delays be learned.
constexpr float unsmoothed_share = 0.15F;

//! A velocity decays by this factor per symbol, so a wrong decision cannot send it off for good.
constexpr float velocity_decay = 0.97F;

//! The share of a predictor's past errors that still counts one symbol later.
constexpr float error_decay = 0.8F;

//! Updates every predictor with the measurement that \p smoothed is overwritten with.
void advance_predictors(const complex_band& innovation,
                        complex_band& smoothed,
                        const complex_band& used,
                        std::vector<channel_tracker::predictor>& predictors)
{
    complex_band& measured = smoothed;
    const int size = measured.size();
    for (int n = 0; n < size; n += width) {
        const complexes smooth = get(smoothed, n);
        const complexes rest = minus(get(innovation, n), smooth);
        put(scaled_plus(rest, all(unsmoothed_share), plus(get(used, n), smooth)), measured, n);
    }
    for (channel_tracker::predictor& filter : predictors) {
        const reals gain = all(filter.gain);
        const reals velocity_gain = all(filter.velocity_gain);
        reals energy = all(0.0F);
        for (int n = 0; n < size; n += width) {
            const complexes value = get(filter.value, n);
            const complexes error = minus(get(measured, n), value);
            const complexes velocity = scaled_plus(
                error, velocity_gain, scaled(get(filter.velocity, n), all(velocity_decay)));
            energy += norm(error);
            put(velocity, filter.velocity, n);
            put(scaled_plus(error, gain, plus(value, velocity)), filter.value, n);
        }
        filter.error = error_decay * filter.error + total(energy);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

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

} // namespace

channel_tracker::channel_tracker(int span, float alpha, const delay_smoother* smoother)
    : d_alpha(alpha), d_smoother(smoother), d_smoothed(span)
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
    d_chosen = 0;
}

void channel_tracker::update(const complex_band& innovation, float worth)
{
    for (int n = 0; n < 2; n++) {
        d_symbols_seen[n] += worth;
        d_predictors[n].gain = std::max(1 / d_symbols_seen[n], n == 0 ? designs[0].gain : d_alpha);
    }
    if (d_smoother != nullptr) {
        d_smoother->apply(innovation, d_smoothed);
    } else {
        d_smoothed = innovation;
    }
    HWY_DYNAMIC_DISPATCH(advance_predictors)(innovation, d_smoothed, taps(), d_predictors);
    const auto rating = [&](int n) { return d_predictors[n].error * designs[n].handicap; };
    d_chosen = 0;
    for (int n = 1; n < predictor_count; n++) {
        d_chosen = rating(n) < rating(d_chosen) ? n : d_chosen;
    }
}

} // namespace gr::slm::dsp
#endif
