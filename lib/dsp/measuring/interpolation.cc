// SPDX-License-Identifier: GPL-3.0-or-later

#include "interpolation.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/measuring/interpolation.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

template <class Vector>
HWY_INLINE Vector squared(Vector re, Vector im)
{
    return hn::MulAdd(re, re, im * im);
}

/*!
 * The highest power among the Filters points between x[margin - 1] and x[margin], in each lane.
 *
 * The filter for the point t is that for 1 - t reversed. So the pair's outputs are E + O and E - O,
 * where E filters the sums of samples that lie opposite each other, and O their differences. That
 * halves the products. \p taps has a row for each such pair of samples: the taps of each E, of the
 * middle point, whose O is zero, and of each O in reverse order.
 */
template <int Filters, int Width>
HWY_INLINE vec_of<Width> peak_between(const float* re, const float* im, const float* taps)
{
    constexpr int margin = stream_interpolator::margin;
    constexpr int last = 2 * margin - 1;
    constexpr int middle = Filters / 2;
    cvec_of<Width> sums[Filters];
    for (auto& sum : sums) {
        sum = splat<Width>(sample());
    }
    for (int n = 0; n < margin; n++) {
        const auto early = load<Width>(re + n, im + n);
        const auto late = load<Width>(re + last - n, im + last - n);
        const cvec_of<Width> even = { early.re + late.re, early.im + late.im };
        const cvec_of<Width> odd = { early.re - late.re, early.im - late.im };
        for (int filter = 0; filter < Filters; filter++) {
            const auto tap = splat<Width>(taps[n * Filters + filter]);
            const auto& input = filter <= middle ? even : odd;
            sums[filter].re = hn::MulAdd(tap, input.re, sums[filter].re);
            sums[filter].im = hn::MulAdd(tap, input.im, sums[filter].im);
        }
    }
    auto peak = squared(sums[middle].re, sums[middle].im);
    for (int filter = 0; filter < middle; filter++) {
        const auto& even = sums[filter];
        const auto& odd = sums[Filters - 1 - filter];
        peak = hn::Max(peak, squared(even.re + odd.re, even.im + odd.im));
        peak = hn::Max(peak, squared(even.re - odd.re, even.im - odd.im));
    }
    return peak;
}

template <int Filters>
void envelope_of(const sample* x, size_t count, const float* taps, float* powers)
{
    constexpr hn::CappedTag<float, 16> wide;
    constexpr int width = static_cast<int>(hn::MaxLanes(wide));
    constexpr int before = Filters == 0 ? 0 : stream_interpolator::margin - 1;
    constexpr int delays = Filters == 0 ? 1 : 2 * stream_interpolator::margin;
    constexpr size_t run = 512;
    std::array<float, run + delays + width> re;
    std::array<float, run + delays + width> im;
    for (size_t first = 0; first < count; first += run) {
        const int size = static_cast<int>(std::min(run, count - first));
        const int needed = size + delays - 1;
        for (int n = 0; n < needed; n += width) {
            store(load_some<width>(x + first - before + n, needed - n), &re[n], &im[n]);
        }
        std::fill_n(&re[needed], width, 0.0F);
        std::fill_n(&im[needed], width, 0.0F);
        for (int n = 0; n < size; n += width) {
            const auto on_sample = load<width>(&re[n + before], &im[n + before]);
            auto peak = squared(on_sample.re, on_sample.im);
            if constexpr (Filters > 0) {
                peak = hn::Max(peak, peak_between<Filters, width>(&re[n], &im[n], taps));
            }
            store_floats(peak, powers + first + n, size - n);
        }
    }
}

void stream_envelope(
    const sample* x, size_t count, int oversample, const float* taps, float* powers)
{
    switch (oversample) {
    case 1:
        envelope_of<0>(x, count, taps, powers);
        break;
    case 2:
        envelope_of<1>(x, count, taps, powers);
        break;
    case 4:
        envelope_of<3>(x, count, taps, powers);
        break;
    default:
        envelope_of<7>(x, count, taps, powers);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(stream_envelope);

namespace {

//! std::cyl_bessel_i writes to a global variable, which threads would race for.
double bessel_i0(double x)
{
    double sum = 1;
    double term = 1;
    for (int k = 1; k < 25; k++) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

} // namespace

symbol_interpolator::symbol_interpolator(int fft_len, int oversample)
    : d_fft_len(fft_len),
      d_forward(fft_len, fft_plan::forward),
      d_inverse(fft_len, fft_plan::inverse)
{
    for (int64_t branch = 1; branch < check_oversample(oversample); branch++) {
        std::vector<sample>& advance = d_advances.emplace_back(fft_len);
        for (int bin = 0; bin < fft_len; bin++) {
            advance[bin] = phasor(angle_of(branch * signed_carrier(bin, fft_len),
                                           int64_t{ oversample } * fft_len)) /
                           static_cast<float>(fft_len);
        }
    }
}

float symbol_interpolator::peak(const sample* symbol, float gain)
{
    float peak = peak_power(symbol, d_fft_len, gain);
    if (!d_advances.empty()) {
        std::transform(
            symbol, symbol + d_fft_len, d_forward.in(), [gain](sample x) { return x * gain; });
        d_forward.execute();
    }
    for (const std::vector<sample>& advance : d_advances) {
        multiply(d_forward.out(), advance.data(), d_inverse.in(), d_fft_len);
        d_inverse.execute();
        peak = std::max(peak, peak_power(d_inverse.out(), d_fft_len));
    }
    return peak;
}

stream_interpolator::stream_interpolator(int oversample)
    : d_oversample(check_oversample(oversample))
{
    const auto tap = [oversample](int n, int branch) {
        constexpr double kaiser_beta = 6.5;
        const double t = n - static_cast<double>(branch) / oversample;
        const double window = bessel_i0(kaiser_beta * std::sqrt(1 - t * t / (margin * margin))) /
                              bessel_i0(kaiser_beta);
        const double angle = t * two_pi / 2;
        return window * std::sin(angle) / angle;
    };
    for (int n = 1 - margin; n <= 0; n++) {
        for (int branch = 1; branch < oversample; branch++) {
            const double own = tap(n, branch);
            const double mirrored = tap(n, oversample - branch);
            const bool even = 2 * branch <= oversample;
            d_taps.push_back(static_cast<float>((even ? mirrored + own : mirrored - own) / 2));
        }
    }
}

void stream_interpolator::envelope(const sample* x, size_t count, float* powers) const
{
    HWY_DYNAMIC_DISPATCH(stream_envelope)(x, count, d_oversample, d_taps.data(), powers);
}

} // namespace gr::slm::dsp
#endif
