// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/peaks/kernels.cc"
#include <hwy/foreach_target.h>

#include "vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::peaks::HWY_NAMESPACE {

// tail = knots[k] * falling[n] + knots[k + 1] * rising[n] at the point 16 k + n: a straight line
// between two knots, times sin(pi t).
constexpr float root_half = 0.70710678F;
constexpr float sine[8] = { 0, root_half, 1, root_half, 0, -root_half, -1, -root_half };

struct tail_weights {
    float falling[points_per_knot] = {};
    float rising[points_per_knot] = {};

    constexpr tail_weights()
    {
        for (int n = 0; n < points_per_knot; n++) {
            rising[n] = sine[n % 8] * static_cast<float>(n) / points_per_knot;
            falling[n] = sine[n % 8] - rising[n];
        }
    }
};

constexpr tail_weights weights;

HWY_INLINE uint32_t bits_of(hn::Mask<decltype(floats)> mask)
{
    uint8_t bytes[8] = {};
    hn::StoreMaskBits(floats, mask, bytes);
    return static_cast<uint32_t>(bytes[0] | bytes[1] << 8);
}

//! Writes the powers from one knot to the next, and returns their maximum with \p highest.
HWY_INLINE vec measure(planes points, planes knots, vec highest, float* powers)
{
    const cvec from = simd::splat<width>(sample(knots.re[0], knots.im[0]));
    const cvec to = simd::splat<width>(sample(knots.re[1], knots.im[1]));
    for (int n = 0; n < points_per_knot; n += width) {
        const cvec point = load(points + n);
        const cvec ideal =
            add_scaled(add_scaled(point, from, hn::LoadU(floats, weights.falling + n)),
                       to,
                       hn::LoadU(floats, weights.rising + n));
        const vec value = hn::Max(squared_magnitude(point), squared_magnitude(ideal));
        hn::StoreU(value, floats, powers + n);
        highest = hn::Max(highest, value);
    }
    return highest;
}

//! One bit for each point of a span that is to be cancelled.
HWY_INLINE uint64_t excess_bits(const float* powers, vec limits, bool maxima_only)
{
    uint64_t bits = 0;
    for (int n = 0; n < points_per_span; n += width) {
        const vec value = hn::LoadU(floats, powers + n);
        auto wanted = value > limits;
        if (maxima_only) {
            const vec neighbour =
                hn::Max(hn::LoadU(floats, powers + n - 1), hn::LoadU(floats, powers + n + 1));
            wanted = hn::And(wanted, value >= neighbour);
        }
        bits |= uint64_t{ bits_of(wanted) } << n;
    }
    return bits;
}

// The loops are written so that few of their branches depend on the data.
int find_excess(const interpolated& signal,
                int first,
                int last,
                float limit,
                bool maxima_only,
                search_memory memory,
                int* found)
{
    const auto [points, knots] = signal;
    const vec limits = hn::Set(floats, limit);
    int spans = 0;
    for (int start = first & -points_per_knot; start < last; start += points_per_span) {
        vec highest = hn::Zero(floats);
        for (int n = start; n < start + points_per_span; n += points_per_knot) {
            highest = measure(points + n, knots + n / points_per_knot, highest, memory.powers + n);
        }
        memory.spans[spans] = start;
        spans += hn::AllFalse(floats, highest > limits) ? 0 : 1;
    }
    std::fill_n(memory.powers + first - points_per_knot, points_per_knot, 0.0F);
    for (int n = 0; n < points_per_span; n += width) {
        hn::StoreU(hn::Zero(floats), floats, memory.powers + last + n);
    }

    int count = 0;
    for (int span = 0; span < spans; span++) {
        const int start = memory.spans[span];
        uint64_t bits = excess_bits(memory.powers + start, limits, maxima_only);
        int* next = found + count;
        count += static_cast<int>(hwy::PopCount(bits));
        do {
            // A span seldom has more. What lies beyond the count is overwritten or ignored.
            for (int n = 0; n < 6; n++, bits &= bits - 1) {
                *next++ =
                    start + static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero64(bits | 1ULL << 63));
            }
        } while (bits != 0);
    }
    return count;
}

// The loads and stores of the signal are aligned, so that the next pulse can take its values from
// stores that have not reached the cache yet.
HWY_INLINE void subtract_inline(planes points, int centre, sample amplitude, waveform shape)
{
    const cvec gain = simd::splat<width>(-amplitude);
    const int start = (centre - shape.reach) & -width;
    const planes at = points + start;
    const float* taps = shape.re + (start - centre);
    if (shape.im != nullptr) {
        const float* quadrature = shape.im + (start - centre);
        for (int n = 0; n <= 2 * shape.reach; n += width) {
            const cvec tap = simd::load<width>(taps + n, quadrature + n);
            HWY_FENCE;
            const cvec sum = add_scaled(load(at + n), gain, tap.re);
            store({ hn::NegMulAdd(gain.im, tap.im, sum.re), hn::MulAdd(gain.re, tap.im, sum.im) },
                  at + n);
        }
        return;
    }
    for (int n = 0; n <= 2 * shape.reach; n += width) {
        const vec tap = hn::LoadU(floats, taps + n);
        HWY_FENCE; // or GCC repeats this unaligned load for each use
        store(add_scaled(load(at + n), gain, tap), at + n);
    }
}

void subtract(planes points, int centre, const sample& amplitude, const waveform& shape)
{
    subtract_inline(points, centre, amplitude, shape);
}

constexpr int most_in_batch = 32;

//! Points that are sized together.
struct batch {
    int centres[most_in_batch];
    float re[most_in_batch]; //!< this and the next hold the points, and then their pulses' heights
    float im[most_in_batch];
    float tail_re[most_in_batch];
    float tail_im[most_in_batch];

    //! size() reads whole vectors. A compiler would clear them with an instruction that starts
    //! slowly.
    HWY_INLINE batch()
    {
        for (int k = 0; k < most_in_batch; k += width) {
            store(zeros(), { re + k, im + k });
            store(zeros(), { tail_re + k, tail_im + k });
        }
    }

    HWY_INLINE void take(int k, const interpolated& signal, unsigned at)
    {
        const planes knot = signal.knots + at / points_per_knot;
        const float falling = weights.falling[at % points_per_knot];
        const float rising = weights.rising[at % points_per_knot];
        centres[k] = static_cast<int>(at);
        re[k] = signal.points.re[at];
        im[k] = signal.points.im[at];
        tail_re[k] = knot.re[1] * rising + knot.re[0] * falling;
        tail_im[k] = knot.im[1] * rising + knot.im[0] * falling;
    }

    //! Sizes one vector of pulses, and returns the powers that they are to lower.
    HWY_INLINE vec size(int k, vec limits, vec targets)
    {
        const cvec point = load({ re + k, im + k });
        const cvec ideal = plus(point, load({ tail_re + k, tail_im + k }));
        const auto higher = squared_magnitude(ideal) >= squared_magnitude(point);
        const cvec peak(hn::IfThenElse(higher, ideal.re, point.re),
                        hn::IfThenElse(higher, ideal.im, point.im));
        const vec power = squared_magnitude(peak);
        const vec share = hn::Set(floats, 1) - targets / hn::Sqrt(hn::Max(power, limits));
        store(scaled(peak, share), { re + k, im + k });
        return power;
    }
};

// Sizing a pulse is a long chain of dependent operations. Peaks that lie half a pulse apart hardly
// affect each other, so a batch of them is sized together, and only then subtracted. Taking every
// few entries of the list makes such batches long.
int cancel(const interpolated& signal,
           const int* found,
           int count,
           float limit,
           float target,
           const pulse_pair& pulses)
{
    constexpr float small_excess = 1.2F; // in power, over the limit
    const vec limits = hn::Set(floats, limit);
    const int stride = std::min(count, 8);
    batch peaks;
    int cancelled = 0;
    for (int offset = 0; offset < stride; offset++) {
        for (int n = offset; n < count;) {
            int size = 0;
            do {
                peaks.take(size++, signal, found[n]);
                n += stride;
            } while (n < count && size < most_in_batch &&
                     2 * (found[n] - found[n - stride]) >= pulses.full.reach);
            uint32_t due = 0;
            uint32_t large = 0;
            for (int k = 0; k < size; k += width) {
                const vec power = peaks.size(k, limits, hn::Set(floats, target));
                due |= bits_of(hn::And(power > limits, hn::FirstN(floats, size - k))) << k;
                large |= bits_of(power > hn::Set(floats, small_excess * limit)) << k;
            }
            const auto subtract_each = [&](uint32_t members, waveform pulse) HWY_ATTR {
                for (; members != 0; members &= members - 1, cancelled++) {
                    const size_t k = hwy::Num0BitsBelowLS1Bit_Nonzero32(members);
                    subtract_inline(
                        signal.points, peaks.centres[k], { peaks.re[k], peaks.im[k] }, pulse);
                }
            };
            subtract_each(due & large, pulses.full);
            subtract_each(due & ~large, pulses.shorter);
        }
    }
    return cancelled;
}

HWY_INLINE vec every_fourth(const float* points)
{
    vec phases[points_per_sample];
    hn::LoadInterleaved4(floats, points, phases[0], phases[1], phases[2], phases[3]);
    return phases[0];
}

energies decimate(planes points, const sample* original, int count, sample* out)
{
    vec signal = hn::Zero(floats);
    vec error = hn::Zero(floats);
    for (int n = 0; n < count; n += width) {
        const planes at = points + ptrdiff_t{ points_per_sample } * n;
        const cvec before = simd::load_some<width>(original + n, count - n);
        const auto usable = hn::And(is_usable(before), hn::FirstN(floats, count - n));
        const cvec after(hn::IfThenElse(usable, every_fourth(at.re), before.re),
                         hn::IfThenElse(usable, every_fourth(at.im), before.im));
        signal += hn::IfThenElseZero(usable, squared_magnitude(before));
        error += hn::IfThenElseZero(usable, squared_magnitude(minus(after, before)));
        if (count - n >= width) {
            hn::StoreInterleaved2(after.re, after.im, floats, reinterpret_cast<float*>(out + n));
        } else {
            sample last[width];
            hn::StoreInterleaved2(after.re, after.im, floats, reinterpret_cast<float*>(last));
            std::copy_n(last, count - n, out + n);
        }
    }
    return { hn::GetLane(hn::SumOfLanes(floats, signal)),
             hn::GetLane(hn::SumOfLanes(floats, error)) };
}

} // namespace gr::slm::dsp::peaks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp::peaks {

HWY_EXPORT(find_excess);
HWY_EXPORT(cancel);
HWY_EXPORT(subtract);
HWY_EXPORT(decimate);

int find_excess(const interpolated& signal,
                int first,
                int last,
                float limit,
                bool maxima_only,
                search_memory memory,
                int* found)
{
    return HWY_DYNAMIC_DISPATCH(find_excess)(
        signal, first, last, limit, maxima_only, memory, found);
}

int cancel(const interpolated& signal,
           const int* found,
           int count,
           float limit,
           float target,
           const pulse_pair& pulses)
{
    return HWY_DYNAMIC_DISPATCH(cancel)(signal, found, count, limit, target, pulses);
}

void subtract(planes points, int centre, const sample& amplitude, const waveform& shape)
{
    HWY_DYNAMIC_DISPATCH(subtract)(points, centre, amplitude, shape);
}

energies decimate(planes points, const sample* original, int count, sample* out)
{
    return HWY_DYNAMIC_DISPATCH(decimate)(points, original, count, out);
}

} // namespace gr::slm::dsp::peaks
#endif
