// SPDX-License-Identifier: GPL-3.0-or-later

#include "even_samples.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/engine/even_samples.cc"
#include <hwy/foreach_target.h>

#include "arithmetic-inl.h"

// In each kernel, planes points to the real parts of a(n), and the other three planes follow.

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

constexpr int reach = even_samples::reach;
constexpr int width = register_lanes;
constexpr tag_of<width> floats;
constexpr int bytes_per_vector = ceil_div(width, 8);

//! GCC would otherwise load the vector again for each use.
HWY_INLINE vec_of<width> load_once(const float* from)
{
    auto x = hn::LoadU(floats, from);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSE4
    asm("" : "+v"(x.raw));
#endif
    return x;
}

/*!
 * Marks each column in which an odd sample may be the peak, if that is at least \p floor. A vector
 * of columns gets a bit for each lane, in a whole number of bytes.
 *
 * A cubic through four even samples is 9/16 of the inner two less 1/16 of the outer two. By
 * Lagrange's remainder it is off by at most 3/128 of the largest fourth derivative, and by
 * Bernstein's inequality that is at most (pi/2)^4 times the continuous peak. This in turn is at
 * most 1 / cos(pi/8) times the peak at J = 4. So at that peak the cubic is at most 15.5% too low,
 * which leaves about 14 of 2,048 odd samples.
 */
void mark_high_columns(
    const float* planes, ptrdiff_t plane, int length, float floor, uint8_t* marks)
{
    constexpr float lowest_share = (1 - 0.155F) * 16 / 9;
    const auto threshold = splat<width>(lowest_share * lowest_share * floor);
    const auto cubic = [](auto inner, auto other_inner, auto outer, auto other_outer) HWY_ATTR {
        return hn::NegMulAdd(outer + other_outer, splat<width>(1.0F / 9), inner + other_inner);
    };
    for (const float* re = planes; re < planes + length; re += width, marks += bytes_per_vector) {
        vec_of<width> first[2];
        vec_of<width> third[2];
        for (const int part : { 0, 1 }) {
            const float* a = re + part * plane;
            const float* b = a + 2 * plane;
            const auto a0 = load_once(a);
            const auto b0 = load_once(b);
            const auto a1 = load_once(a + 1);
            first[part] = cubic(a0, b0, a1, hn::LoadU(floats, b - 1));
            third[part] = cubic(b0, a1, a0, hn::LoadU(floats, b + 1));
        }
        const auto power = hn::Max(squared_magnitude(cvec_of<width>(first[0], first[1])),
                                   squared_magnitude(cvec_of<width>(third[0], third[1])));
        hn::StoreMaskBits(floats, power > threshold, marks);
    }
}

//! The higher squared magnitude of two sums over the lanes, in every lane.
HWY_INLINE vec higher_power(cvec x, cvec y)
{
#if HWY_TARGET == HWY_SCALAR
    return hn::Max(squared_magnitude(x), squared_magnitude(y));
#else
    // The four sums share their shuffles, and end as x.re, y.re, x.im and y.im in each block.
    const auto fold = [](vec a, vec b) HWY_ATTR {
        return hn::InterleaveLower(tag, a, b) + hn::InterleaveUpper(tag, a, b);
    };
    vec sums = fold(fold(x.re, x.im), fold(y.re, y.im));
    if constexpr (lanes > 4) {
        sums += hn::ConcatLowerUpper(tag, sums, sums);
    }
    const vec squares = sums * sums;
    const vec powers = squares + hn::Shuffle1032(squares);
    return hn::Max(powers, hn::Reverse2(tag, powers));
#endif
}

//! The higher power of the two odd samples in the column that \p planes points to.
HWY_INLINE vec odd_power(const float* planes, ptrdiff_t plane, const float* taps)
{
    cvec first = splat(sample{});
    cvec third = first;
    for (const float* from : { planes + 1 - reach, planes + 2 * plane - reach }) {
        for (int k = 0; k < 2 * reach; k += lanes, taps += lanes) {
            const cvec even = load(from + k, from + k + plane);
            first = add_scaled(first, even, hn::LoadU(tag, taps));
            third = add_scaled(third, even, hn::LoadU(tag, taps + ptrdiff_t{ 4 } * reach));
        }
    }
    return higher_power(first, third);
}

} // namespace

float find_odd_peak(
    float* planes, ptrdiff_t plane, int length, float floor, const float* taps, uint64_t* marks)
{
    for (float* x = planes; x != planes + 4 * plane; x += plane) {
        hwy::CopyBytes<reach * sizeof(float)>(x + length - reach, x - reach);
        hwy::CopyBytes<reach * sizeof(float)>(x, x + length);
    }
    mark_high_columns(planes, plane, length, floor, reinterpret_cast<uint8_t*>(marks));
    const int words = ceil_div(ceil_div(length, width) * bytes_per_vector, sizeof(uint64_t));
    vec peak = splat(0.0F);
    for (int start = 0; start < words; start += 64) {
        uint64_t marked_words = 0;
        for (int w = 0; w < std::min(64, words - start); w++) {
            marked_words |= static_cast<uint64_t>(marks[start + w] != 0) << w;
        }
        // One loop over all marks has only its end to mispredict.
        while (marked_words != 0) {
            const size_t word = start + hwy::Num0BitsBelowLS1Bit_Nonzero64(marked_words);
            const size_t bit = 64 * word + hwy::Num0BitsBelowLS1Bit_Nonzero64(marks[word]);
            marks[word] &= marks[word] - 1;
            marked_words &= marked_words - static_cast<uint64_t>(marks[word] == 0);
            // The last vector may mark columns past the end.
            const size_t column =
                std::min<size_t>(bit / 8 * width / bytes_per_vector + bit % 8, length - 1);
            peak = hn::Max(peak, odd_power(planes + column, plane, taps));
        }
    }
    return hn::GetLane(peak);
}

float find_even_peak(const float* planes, ptrdiff_t plane, int length)
{
    float_math<width>::peak_tracker a;
    float_math<width>::peak_tracker b;
    for (int n = 0; n < length; n += width) {
        const float* re = planes + std::min(n, length - width); // the last vector steps back
        a(n, load<width>(re, re + plane));
        b(n, load<width>(re + 2 * plane, re + 3 * plane));
    }
    return std::max(a.largest(), b.largest());
}

void interleave_planes(
    const float* re, const float* im, int length, const sample& gain, sample* out)
{
    const auto factor = splat<width>(gain);
    const auto write = [&](ptrdiff_t n) HWY_ATTR {
        const auto x = mul(load<width>(re + n, im + n), factor);
        hn::StoreInterleaved2(x.re, x.im, floats, reinterpret_cast<float*>(out + n));
    };
    const int last = length - width; // the last vector steps back
    for (int n = 0; n < last; n += width) {
        write(n);
    }
    write(last);
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(find_odd_peak);
HWY_EXPORT(find_even_peak);
HWY_EXPORT(interleave_planes);

even_samples::even_samples(int fft_len)
    : d_length(fft_len),
      // An odd number of cache lines keeps the planes from competing for cache sets.
      d_plane(ptrdiff_t{ (ceil_div(fft_len, margin) + 2) | 1 } * margin),
      d_planes(allocate_vectors<float>(4 * d_plane)),
      d_marks(ceil_div(fft_len, sizeof(uint64_t)))
{
    // A sinc under a window close to Kaiser's, which is off by less than 1e-10 within the band.
    constexpr double half_width = reach - 0.25;
    constexpr double beta = 24;
    for (const double time : { 0.25, 0.75 }) {
        for (const double start : { 1.0 - reach, 0.5 - reach }) {
            for (int k = 0; k < 2 * reach; k++) {
                const double t = start + k - time;
                const double inside = std::max(0.0, 1 - t * t / (half_width * half_width));
                const double window = std::exp(beta * (std::sqrt(inside) - 1));
                d_taps.push_back(static_cast<float>(window * std::sin(two_pi * t) / (two_pi * t)));
            }
        }
    }
}

float even_samples::even_peak()
{
    return HWY_DYNAMIC_DISPATCH(find_even_peak)(re(0), d_plane, d_length);
}

float even_samples::odd_peak(float floor)
{
    return HWY_DYNAMIC_DISPATCH(find_odd_peak)(
        re(0), d_plane, d_length, floor, d_taps.data(), d_marks.data());
}

void even_samples::write(int branch, const sample& gain, sample* out)
{
    HWY_DYNAMIC_DISPATCH(interleave_planes)(re(branch), im(branch), d_length, gain, out);
}

} // namespace gr::slm::dsp
#endif
