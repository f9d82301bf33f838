// SPDX-License-Identifier: GPL-3.0-or-later

#include "interpolator.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/peaks/interpolator.cc"
#include <hwy/foreach_target.h>

#include "vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::peaks::HWY_NAMESPACE {

void split(const sample* x, int count, planes out)
{
    for (int n = 0; n < count; n += width) {
        const cvec value = simd::load_some<width>(x + n, count - n);
        const auto usable = is_usable(value);
        store({ hn::IfThenElseZero(usable, value.re), hn::IfThenElseZero(usable, value.im) },
              out + n);
    }
}

//! out(k) = sum_n (-1)^n x(4k + n) (4 - |n|) / 4, over |n| < 4
void decimate_edge(const float* x, int count, float* out)
{
    for (ptrdiff_t k = 0; k < count; k += width) {
        vec before[4];
        vec after[4];
        hn::LoadInterleaved4(floats, x + 4 * k - 4, before[0], before[1], before[2], before[3]);
        hn::LoadInterleaved4(floats, x + 4 * k, after[0], after[1], after[2], after[3]);
        vec total = hn::NegMulAdd(after[1] + before[3], hn::Set(floats, 0.75F), after[0]);
        total = hn::MulAdd(after[2] + before[2], hn::Set(floats, 0.5F), total);
        total = hn::NegMulAdd(after[3] + before[1], hn::Set(floats, 0.25F), total);
        hn::StoreU(total, floats, out + k);
    }
}

constexpr int tap_count = interpolator::tail_reach / samples_per_knot;

//! Neighbouring vectors of the output share their unaligned loads, at taps that lie a vector apart.
void filter_odd(const float* x, int count, const float* taps, float* out)
{
    constexpr int vectors = std::min(4, 2 * widest / width);
    for (int n = 0; n < count; n += vectors * width, x += ptrdiff_t{ vectors } * width) {
        vec sums[vectors];
        for (vec& sum : sums) {
            sum = hn::Zero(floats);
        }
        for (int offset = 1; offset <= width; offset++) {
            vec early[vectors];
            vec late[vectors];
            for (ptrdiff_t v = 0; v < vectors; v++) {
                early[v] = hn::LoadU(floats, x + (v + 1) * width - offset);
                late[v] = hn::LoadU(floats, x + (v - 1) * width + offset);
            }
#pragma GCC unroll 8
            for (int step = 0; step < tap_count; step += width) {
                for (int v = 1; v < vectors; v++) {
                    early[vectors - v] = early[vectors - v - 1];
                    late[v - 1] = late[v];
                }
                early[0] = hn::LoadU(floats, x - offset - step);
                late[vectors - 1] =
                    hn::LoadU(floats, x + ptrdiff_t{ vectors - 1 } * width + offset + step);
                HWY_FENCE; // or GCC repeats the loads for each use
                const vec tap = hn::Set(floats, taps[offset + step - 1]);
                for (int v = 0; v < vectors; v++) {
                    sums[v] = hn::MulAdd(early[v] - late[v], tap, sums[v]);
                }
            }
        }
        for (ptrdiff_t v = 0; v < vectors; v++) {
            hn::StoreU(sums[v], floats, out + n + v * width);
        }
    }
}

} // namespace gr::slm::dsp::peaks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp::peaks {

HWY_EXPORT(split);
HWY_EXPORT(decimate_edge);
HWY_EXPORT(filter_odd);

namespace {

constexpr kaiser_window short_window = stream_interpolator::window;
constexpr kaiser_window long_window{ interpolator::tail_reach, 2 };

//! The kernels at the low rate round their counts up to whole vectors, and so read this far on.
constexpr int overhang = 2 * samples_per_knot * widest;

} // namespace

interpolator::interpolator(int capacity)
    : d_kernel({ { -0.5, 0.5 } }, short_window),
      d_samples(capacity + 2 * lookahead + overhang),
      d_edge((capacity + 2 * lookahead + overhang) / samples_per_knot)
{
    const auto tail = [](double t) {
        return t == 0 ? 0 : (long_window(t) - short_window(t)) / (two_pi / 2 * t);
    };
    for (int t = samples_per_knot; t <= tail_reach; t += samples_per_knot) {
        // The two linear interpolations smooth the filter, which its second difference undoes.
        const double curvature =
            tail(t - samples_per_knot) - 2 * tail(t) + tail(t + samples_per_knot);
        d_tail_taps.push_back(static_cast<float>(tail(t) - curvature / 6));
    }
}

void interpolator::restart(int zeros)
{
    d_filled = lookahead + zeros;
    d_samples.clear(0, d_filled);
}

void interpolator::append(const sample* x, int count)
{
    HWY_DYNAMIC_DISPATCH(split)(x, count, d_samples.at(d_filled));
    d_filled += count;
}

void interpolator::run(int count, planes points, planes knots)
{
    const int needed = count + 2 * lookahead;
    if (d_filled < needed) {
        d_samples.clear(d_filled, needed - d_filled);
        d_filled = needed;
    }
    const planes x = d_samples.at(lookahead);
    d_short_filter.four_times(x.re, x.im, count, points.re, points.im);

    const int tap_count = static_cast<int>(d_tail_taps.size());
    const int steps = count / samples_per_knot;
    const planes earliest = d_samples.at(lookahead - tail_reach);
    HWY_DYNAMIC_DISPATCH(decimate_edge)(earliest.re, steps + 1 + 2 * tap_count, d_edge.at(0).re);
    HWY_DYNAMIC_DISPATCH(decimate_edge)(earliest.im, steps + 1 + 2 * tap_count, d_edge.at(0).im);
    const planes edge = d_edge.at(tap_count);
    HWY_DYNAMIC_DISPATCH(filter_odd)(edge.re, steps + 1, d_tail_taps.data(), knots.re);
    HWY_DYNAMIC_DISPATCH(filter_odd)(edge.im, steps + 1, d_tail_taps.data(), knots.im);

    d_filled -= count;
    d_samples.move_to_start(count, d_filled);
}

} // namespace gr::slm::dsp::peaks
#endif
