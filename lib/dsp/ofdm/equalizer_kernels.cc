// SPDX-License-Identifier: GPL-3.0-or-later

#include "equalizer_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/ofdm/equalizer_kernels.cc"
#include <hwy/foreach_target.h>

#include "slicer-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

using namespace band;

//! A carrier this far below the average is unusable, and dividing by it could overflow.
constexpr float least_gain = 1e-12F;

//! A phasor is advanced by products for this many carriers, over which its error stays small.
constexpr int exact_interval = 8 * width;

template <class Slicer>
decision_sums decide_with(const Slicer& slicer, symbol_arrays& symbol)
{
    const reals zero = all(0.0F);
    reals signal = zero;
    reals residual = zero;
    reals count = zero;
    for (int n = 0; n < symbol.used.span(); n += width) {
        const complexes z = get(symbol.derotated, n);
        const reals weight = get(symbol.weights, n);
        const reals is_pilot = get(symbol.is_pilot, n);
        const soft_decision data = slicer.soft(z, weight);
        const complexes mean = where(is_pilot, get(symbol.pilots, n), data.mean);
        const reals variance = where(is_pilot, zero, data.variance);
        const reals gain = where(weight, get(symbol.gains, n), zero);
        const reals power = squared_magnitude(mean) + variance;
        const reals error = gain * (squared_magnitude(minus(z, mean)) + variance);
        put(mean, symbol.decisions, n);
        put(power, symbol.powers, n);
        put(error, symbol.residuals, n);
        signal = hn::MulAdd(gain, power, signal);
        residual += error;
        count += where(weight, all(1.0F), zero);
    }
    return { total(signal), total(residual), total(count) };
}

//! Stands in where there is no constellation, and therefore no data carrier is trusted.
struct no_slicer {
    static HWY_INLINE soft_decision soft(complexes z, reals /*weight*/) { return { z, all(0.0F) }; }
};

} // namespace

symbol_energy divide_by_channel(const sample* received,
                                float scale,
                                float data_power,
                                const complex_band& taps,
                                phase_line drift,
                                const real_band& precisions,
                                symbol_arrays& symbol)
{
    const complexes zero = all(sample(0));
    reals energy = zero.re;
    reals expected = zero.re;
    const complexes stride = phasors(all(drift.slope * width));
    complexes rotation = zero;
    for (int n = 0; n < taps.span(); n += width) {
        rotation = n % exact_interval == 0 ? phasors_of(drift, n) : mul(rotation, stride);
        const complexes tap = get(taps, n);
        const reals gain = squared_magnitude(tap);
        const reals usable = get(symbol.used, n) * (gain - all(least_gain));
        const complexes y = where(usable, scaled(get_interleaved(received + n), all(scale)), zero);
        const complexes channel = mul(tap, rotation);
        const reals inverse = all(1.0F) / hn::Max(gain, all(least_gain));
        put(gain, symbol.gains, n);
        put(where(usable, gain * get(precisions, n), zero.re), symbol.weights, n);
        put(scaled(times_conj(y, channel), inverse), symbol.equalized, n);
        energy += squared_magnitude(y);
        const reals power = where(
            get(symbol.is_pilot, n), squared_magnitude(get(symbol.pilots, n)), all(data_power));
        expected = hn::MulAdd(get(symbol.used, n) * gain, power, expected);
    }
    return { total(energy), total(expected) };
}

void remove_gain(const complex_band& taps, float gain, symbol_arrays& symbol)
{
    for (int n = 0; n < taps.span(); n += width) {
        put(add_scaled(get(symbol.innovation, n), get(taps, n), all(-gain)), symbol.innovation, n);
    }
}

void derotate(const complex_band& undo, const sample& correction, symbol_arrays& symbol)
{
    for (int n = 0; n < undo.span(); n += width) {
        put(mul(get(symbol.equalized, n), mul(get(undo, n), all(correction))), symbol.derotated, n);
    }
}

decision_sums decide_softly(const constellation& points, symbol_arrays& symbol)
{
    if (const auto& cells = points.as_grid()) {
        return decide_with(grid_slicer(*cells), symbol);
    }
    return points.empty() ? decide_with(no_slicer(), symbol)
                          : decide_with(searching_slicer(points.points()), symbol);
}

tracking_evidence gather_evidence(const constellation& points,
                                  const complex_band& taps,
                                  const real_band& precisions,
                                  float noise_floor,
                                  float centre,
                                  symbol_arrays& symbol)
{
    // Unknown data tells less about the phase than a pilot does. With q = w spacing^2, the share
    // q^2 / (q^2 + knee) fits the ratio of the two Cramer-Rao bounds.
    const reals knee = all(points.points().size() == 2 ? 4.0F : 60.0F);
    const reals spacing_squared = all(points.spacing() * points.spacing());
    const reals usual_power = all(std::max(points.mean_power(), 1e-20F));
    const reals zero = all(0.0F);
    reals sums[7] = { zero, zero, zero, zero, zero, zero, zero };
    for (int n = 0; n < taps.span(); n += width) {
        const reals precision = where(get(symbol.weights, n), get(precisions, n), zero);
        const reals weight = get(symbol.gains, n) * precision;
        const reals power = get(symbol.powers, n);
        const complexes product = times_conj(get(symbol.derotated, n), get(symbol.decisions, n));
        const reals q = hn::Min(weight * spacing_squared, all(1e6F));
        const reals share =
            where(get(symbol.is_pilot, n), all(1.0F), q * q / hn::MulAdd(q, q, knee));
        const reals k = positions(n) - all(centre);
        const reals score = weight * product.im;
        const reals information = weight * power * share;
        sums[0] += score;
        sums[1] = hn::MulAdd(score, k, sums[1]);
        sums[2] += information;
        sums[3] = hn::MulAdd(information, k, sums[3]);
        sums[4] = hn::MulAdd(information * k, k, sums[4]);
        sums[5] = hn::MulAdd(weight, power, sums[5]);
        sums[6] = hn::MulAdd(weight, product.re - power, sums[6]);

        // This is the gradient of the log-likelihood, so it has no bias at any SNR. Weak points
        // and noisy carriers move the estimate less.
        const reals step = precision * all(noise_floor) / hn::Max(power, usual_power);
        put(mul(get(taps, n), scaled({ product.re - power, product.im }, step)),
            symbol.innovation,
            n);
    }
    const phase_evidence phase{ 2 * total(sums[0]),
                                2 * total(sums[1]),
                                2 * total(sums[2]),
                                2 * total(sums[3]),
                                2 * total(sums[4]) };
    const level_evidence level{ 2 * total(sums[6]), 2 * total(sums[5]) + 1e-20F };
    return { phase, level, phase.information / level.information };
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(divide_by_channel);
HWY_EXPORT(remove_gain);
HWY_EXPORT(derotate);
HWY_EXPORT(decide_softly);
HWY_EXPORT(gather_evidence);

symbol_arrays::symbol_arrays(int span)
    : used(span),
      is_pilot(span),
      pilots(span),
      gains(span),
      weights(span),
      equalized(span),
      derotated(span),
      decisions(span),
      powers(span),
      residuals(span),
      innovation(span)
{
}

symbol_energy divide_by_channel(const sample* received,
                                float scale,
                                float data_power,
                                const complex_band& taps,
                                phase_line drift,
                                const real_band& precisions,
                                symbol_arrays& symbol)
{
    return HWY_DYNAMIC_DISPATCH(divide_by_channel)(
        received, scale, data_power, taps, drift, precisions, symbol);
}

void derotate(const complex_band& undo, const sample& correction, symbol_arrays& symbol)
{
    HWY_DYNAMIC_DISPATCH(derotate)(undo, correction, symbol);
}

void remove_gain(const complex_band& taps, float gain, symbol_arrays& symbol)
{
    HWY_DYNAMIC_DISPATCH(remove_gain)(taps, gain, symbol);
}

decision_sums decide_softly(const constellation& points, symbol_arrays& symbol)
{
    return HWY_DYNAMIC_DISPATCH(decide_softly)(points, symbol);
}

tracking_evidence gather_evidence(const constellation& points,
                                  const complex_band& taps,
                                  const real_band& precisions,
                                  float noise_floor,
                                  float centre,
                                  symbol_arrays& symbol)
{
    return HWY_DYNAMIC_DISPATCH(gather_evidence)(
        points, taps, precisions, noise_floor, centre, symbol);
}

} // namespace gr::slm::dsp
#endif
