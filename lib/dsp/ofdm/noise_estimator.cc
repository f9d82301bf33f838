// SPDX-License-Identifier: GPL-3.0-or-later

#include "noise_estimator.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/ofdm/noise_estimator.cc"
#include <hwy/foreach_target.h>

#include "band-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

using namespace band;

void average_powers(const real_band& powers,
                    const real_band& trusted,
                    float fallback,
                    float share,
                    real_band& averages)
{
    for (int n = 0; n < averages.span(); n += width) {
        const reals latest = where(get(trusted, n), get(powers, n), all(fallback));
        put(hn::MulAdd(latest - get(averages, n), all(share), get(averages, n)), averages, n);
    }
}

float clipped_sum(const real_band& values, const real_band& active, float limit)
{
    reals sum = all(0.0F);
    for (int n = 0; n < values.span(); n += width) {
        sum = hn::MulAdd(hn::Min(get(values, n), all(limit)), get(active, n), sum);
    }
    return total(sum);
}

void invert_noise(const real_band& averages, float floor, float threshold, real_band& precisions)
{
    for (int n = 0; n < averages.span(); n += width) {
        const reals excess = hn::Max(all(0.0F), get(averages, n) - all(threshold));
        put(all(1.0F) / (all(floor) + excess), precisions, n);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(average_powers);
HWY_EXPORT(clipped_sum);
HWY_EXPORT(invert_noise);

namespace {

//! The number of symbols over which the noise is averaged.
constexpr float noise_memory = 16;

//! The multiple of the floor that a mean of \p count exponential values exceeds once in 1,000.
float outlier_factor(float count) { return 1 + 3.1F / std::sqrt(count) + 2.8F / count; }

} // namespace

noise_estimator::noise_estimator(const real_band& active)
    : d_active(active),
      d_active_count(
          std::max(1.0F, std::accumulate(active.data(), active.data() + active.size(), 0.0F))),
      d_averages(active.span()),
      d_precisions(active.span())
{
}

void noise_estimator::guess(float noise)
{
    d_count = 0;
    d_floor = noise;
    d_averages.fill(noise);
    d_precisions.fill(1 / noise);
}

void noise_estimator::start(const real_band& powers, float count, float least)
{
    d_averages = powers;
    d_count = count;
    d_floor = std::numeric_limits<float>::infinity();
    settle(least);
}

void noise_estimator::update(const real_band& powers, const real_band& trusted, float least)
{
    d_count = std::min(d_count + 1, noise_memory);
    HWY_DYNAMIC_DISPATCH(average_powers)(powers, trusted, d_floor, 1 / d_count, d_averages);
    settle(least);
}

float noise_estimator::mean() const
{
    constexpr float no_limit = std::numeric_limits<float>::infinity();
    const float sum = HWY_DYNAMIC_DISPATCH(clipped_sum)(d_averages, d_active, no_limit);
    return std::max(d_floor, sum / d_active_count);
}

void noise_estimator::raise()
{
    for (int n = 0; n < d_averages.size(); n++) {
        d_averages[n] *= 2;
        d_precisions[n] /= 2;
    }
    d_floor *= 2;
}

void noise_estimator::settle(float least)
{
    // The floor is the mean of the averages, with outliers clipped to a multiple of the floor.
    constexpr int most_rounds = 12;
    const float factor = outlier_factor(d_count);
    for (int round = 0; round < most_rounds; round++) {
        const float before = d_floor;
        const float sum = HWY_DYNAMIC_DISPATCH(clipped_sum)(d_averages, d_active, factor * before);
        d_floor = std::max(least, sum / d_active_count);
        if (std::abs(d_floor - before) < 0.1F * d_floor) {
            break;
        }
    }
    HWY_DYNAMIC_DISPATCH(invert_noise)(d_averages, d_floor, factor * d_floor, d_precisions);
}

} // namespace gr::slm::dsp
#endif
