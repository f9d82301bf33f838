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

//! Writes the powers from one knot to the next, and returns whether any exceeds the limit.
HWY_INLINE bool measure(planes points, planes knots, vec limits, float* powers)
{
    const cvec from = simd::splat<width>(sample(knots.re[0], knots.im[0]));
    const cvec to = simd::splat<width>(sample(knots.re[1], knots.im[1]));
    vec highest = hn::Zero(floats);
    for (int n = 0; n < points_per_knot; n += width) {
        const cvec point = load(points + n);
        const cvec ideal =
            add_scaled(add_scaled(point, from, hn::LoadU(floats, weights.falling + n)),
                       to,
                       hn::LoadU(floats, weights.rising + n));
        const vec value = hn::Max(squared_magnitude(point), squared_magnitude(ideal));
        hn::StoreU(value, floats, powers + n);
        highest = n == 0 ? value : hn::Max(highest, value);
    }
    return !hn::AllFalse(floats, highest > limits);
}

//! One bit for each point from one knot to the next that is to be cancelled.
HWY_INLINE uint32_t excess_bits(const float* powers, vec limits, bool maxima_only)
{
    uint32_t bits = 0;
    for (int n = 0; n < points_per_knot; n += width) {
        const vec value = hn::LoadU(floats, powers + n);
        auto wanted = value > limits;
        if (maxima_only) {
            const vec neighbour =
                hn::Max(hn::LoadU(floats, powers + n - 1), hn::LoadU(floats, powers + n + 1));
            wanted = hn::And(wanted, value >= neighbour);
        }
        uint8_t bytes[8] = {};
        hn::StoreMaskBits(floats, wanted, bytes);
        bits |= static_cast<uint32_t>(bytes[0] | bytes[1] << 8) << n;
    }
    return bits;
}

// A "span" is the points from one knot to the next. Only the last loop stores to addresses that
// depend on the data, because on some CPUs every later load waits for such a store.
int find_excess(const interpolated& signal,
                int first,
                int last,
                float limit,
                bool maxima_only,
                search_memory memory,
                int* found)
{
    constexpr int word_bits = 64;
    const auto [points, knots] = signal;
    const vec limits = hn::Set(floats, limit);
    const int start = first & -points_per_knot;
    const int spans = ceil_div(last - start, points_per_knot);
    for (int word = 0; word * word_bits < spans; word++) {
        uint64_t exceeding = 0;
        for (int span = std::min(spans, (word + 1) * word_bits) - 1; span >= word * word_bits;
             span--) {
            const int n = start + span * points_per_knot;
            exceeding = 2 * exceeding + measure(points + n,
                                                knots + (start / points_per_knot + span),
                                                limits,
                                                memory.powers + n);
        }
        memory.spans[word] = exceeding;
    }
    std::fill_n(memory.powers + first - points_per_knot, points_per_knot, 0.0F);
    std::fill_n(memory.powers + last, points_per_knot, 0.0F);

    int count = 0;
    for (int word = 0; word * word_bits < spans; word++) {
        int starts[word_bits];
        uint32_t marks[word_bits];
        int size = 0;
        for (uint64_t rest = memory.spans[word]; rest != 0; rest &= rest - 1, size++) {
            const int span =
                word * word_bits + static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero64(rest));
            starts[size] = start + span * points_per_knot;
            marks[size] = excess_bits(memory.powers + starts[size], limits, maxima_only);
        }
        for (int k = 0; k < size; k++) {
            // A span seldom has more than two, so that this branch is well predicted.
            uint32_t bits = marks[k];
            do {
                for (int twice = 0; twice < 2; twice++) {
                    found[count] = starts[k] + static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero32(
                                                   bits | 1U << points_per_knot));
                    count += bits != 0 ? 1 : 0;
                    bits &= bits - 1;
                }
            } while (bits != 0);
        }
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

void subtract(planes points, int centre, sample amplitude, waveform shape)
{
    subtract_inline(points, centre, amplitude, shape);
}

//! The point as the interpolator sees it that gives it the higher power.
HWY_INLINE sample higher_value(const interpolated& signal, unsigned at)
{
    const sample point(signal.points.re[at], signal.points.im[at]);
    const planes knot = signal.knots + at / points_per_knot;
    const sample tail = sample(knot.re[0], knot.im[0]) * weights.falling[at % points_per_knot] +
                        sample(knot.re[1], knot.im[1]) * weights.rising[at % points_per_knot];
    // Arithmetic makes the choice, as a branch would be mispredicted half of the time.
    const float rise = std::norm(point + tail) - std::norm(point);
    return point + tail * (0.5F + std::copysign(0.5F, rise));
}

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
    constexpr int most_in_batch = 32;
    const int stride = std::min(count, 8);
    int cancelled = 0;
    for (int offset = 0; offset < stride; offset++) {
        for (int n = offset; n < count;) {
            int centres[most_in_batch];
            sample amplitudes[most_in_batch];
            int size = 0;
            uint32_t due = 0;
            uint32_t large = 0;
            do {
                const sample peak = higher_value(signal, found[n]);
                const float power = std::norm(peak);
                centres[size] = found[n];
                amplitudes[size] = peak * (1 - target / std::sqrt(std::max(power, limit)));
                large |= static_cast<uint32_t>(power > small_excess * limit) << size;
                due |= static_cast<uint32_t>(power > limit) << size++;
                n += stride;
            } while (n < count && size < most_in_batch &&
                     2 * (found[n] - found[n - stride]) >= pulses.full.reach);
            const auto subtract_each = [&](uint32_t members, waveform pulse) HWY_ATTR {
                for (; members != 0; members &= members - 1, cancelled++) {
                    const size_t k = hwy::Num0BitsBelowLS1Bit_Nonzero32(members);
                    subtract_inline(signal.points, centres[k], amplitudes[k], pulse);
                }
            };
            subtract_each(large, pulses.full);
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

void subtract(planes points, int centre, sample amplitude, waveform shape)
{
    HWY_DYNAMIC_DISPATCH(subtract)(points, centre, amplitude, shape);
}

energies decimate(planes points, const sample* original, int count, sample* out)
{
    return HWY_DYNAMIC_DISPATCH(decimate)(points, original, count, out);
}

} // namespace gr::slm::dsp::peaks
#endif
