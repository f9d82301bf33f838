// SPDX-License-Identifier: GPL-3.0-or-later

#include "interpolation.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

#include <boost/math/special_functions/bessel.hpp>

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/measuring/interpolation.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

constexpr hn::CappedTag<float, 16> wide;
constexpr int width = static_cast<int>(hn::MaxLanes(wide));

/*!
 * The Filters points between x[0] and x[1], in each lane.
 *
 * The filter for the point t is that for 1 - t reversed. So the pair's outputs are E + O and E - O,
 * where E filters the sums of samples that lie opposite each other, and O their differences. That
 * halves the products. \p taps has a row for each such pair of samples: the taps of each E, of the
 * middle point, whose O is zero, and of each O in reverse order.
 */
template <int Filters>
HWY_INLINE void
between(const float* re, const float* im, const float* taps, cvec_of<width> (&points)[Filters])
{
    constexpr int middle = Filters / 2;
    for (auto& point : points) {
        point = splat<width>(sample());
    }
    for (int n = 0; n < stream_interpolator::margin; n++) {
        const auto early = load<width>(re - n, im - n);
        const auto late = load<width>(re + n + 1, im + n + 1);
        HWY_FENCE; // or GCC repeats these slow, unaligned loads for each use
        for (int filter = 0; filter < Filters; filter++) {
            points[filter] = add_scaled(points[filter],
                                        filter <= middle ? plus(early, late) : minus(early, late),
                                        splat<width>(taps[n * Filters + filter]));
        }
    }
    for (int filter = 0; filter < middle; filter++) {
        const auto even = points[filter];
        points[filter] = plus(even, points[Filters - 1 - filter]);
        points[Filters - 1 - filter] = minus(even, points[Filters - 1 - filter]);
    }
}

void four_times(
    const float* re, const float* im, int count, const float* taps, float* to_re, float* to_im)
{
    for (ptrdiff_t n = 0; n < count; n += width) {
        cvec_of<width> at[3];
        between(re + n, im + n, taps, at);
        const auto here = load<width>(re + n, im + n);
        hn::StoreInterleaved4(here.re, at[0].re, at[1].re, at[2].re, wide, to_re + 4 * n);
        hn::StoreInterleaved4(here.im, at[0].im, at[1].im, at[2].im, wide, to_im + 4 * n);
    }
}

template <int Filters>
void envelope_of(const sample* x, size_t count, const float* taps, float* powers)
{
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
            auto peak = squared_magnitude(load<width>(&re[n + before], &im[n + before]));
            if constexpr (Filters > 0) {
                cvec_of<width> points[Filters];
                between(&re[n + before], &im[n + before], taps, points);
                for (const auto& point : points) {
                    peak = hn::Max(peak, squared_magnitude(point));
                }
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

HWY_EXPORT(four_times);
HWY_EXPORT(stream_envelope);

double kaiser_window::operator()(double t) const
{
    // std::cyl_bessel_i writes to a global variable, which threads would race for.
    using boost::math::cyl_bessel_i;
    const double inside = 1 - t * t / (reach * reach);
    return inside > 0 ? cyl_bessel_i(0, beta * std::sqrt(inside)) / cyl_bessel_i(0, beta) : 0;
}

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
    const auto tap = [](double t) {
        return static_cast<float>(window(t) * std::sin(two_pi / 2 * t) / (two_pi / 2 * t));
    };
    for (int n = 0; n < margin; n++) {
        for (int branch = 1; branch < oversample; branch++) {
            const double t = static_cast<double>(branch) / oversample;
            const float own = tap(n + t);
            const float mirrored = tap(n + 1 - t);
            d_taps.push_back((2 * branch <= oversample ? mirrored + own : mirrored - own) / 2);
        }
    }
}

void stream_interpolator::four_times(
    const float* re, const float* im, int count, float* to_re, float* to_im) const
{
    HWY_DYNAMIC_DISPATCH(four_times)(re, im, count, d_taps.data(), to_re, to_im);
}

void stream_interpolator::envelope(const sample* x, size_t count, float* powers) const
{
    HWY_DYNAMIC_DISPATCH(stream_envelope)(x, count, d_oversample, d_taps.data(), powers);
}

} // namespace gr::slm::dsp
#endif
