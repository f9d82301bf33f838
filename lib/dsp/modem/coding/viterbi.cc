// SPDX-License-Identifier: GPL-3.0-or-later

#include "viterbi.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/modem/coding/viterbi.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

namespace {

// Wider vectors would need shuffles across more than two 128-bit blocks, and each step already
// waits for the latency of the step before.
constexpr hn::CappedTag<int16_t, 16> shorts;
using metric_vec = hn::Vec<decltype(shorts)>;
constexpr int width = static_cast<int>(hn::MaxLanes(shorts));
constexpr int butterflies = trellis_states / 2;
constexpr int groups = butterflies / width;

//! Metrics differ by at most 12 branch metrics, which leaves room for 16 more in 16 bits.
constexpr int steps_between_normalisations = 16;

//! The sign of one output on the branch from state i to state 2 i.
constexpr std::array<int16_t, butterflies> branch_signs(int output)
{
    std::array<int16_t, butterflies> signs{};
    for (int i = 0; i < butterflies; i++) {
        signs[i] = static_cast<int16_t>(2 * code_output(2 * i, output) - 1);
    }
    return signs;
}

//! Puts the metrics of the even and the odd states back into the order of the states.
HWY_INLINE void interleave(metric_vec even, metric_vec odd, metric_vec& low, metric_vec& high)
{
#if HWY_TARGET == HWY_SCALAR
    low = even;
    high = odd;
#else
    low = hn::InterleaveLower(shorts, even, odd);
    high = hn::InterleaveUpper(shorts, even, odd);
    if (width == 16) {
        const metric_vec first = hn::ConcatLowerLower(shorts, high, low);
        high = hn::ConcatUpperUpper(shorts, high, low);
        low = first;
    }
#endif
}

//! Sets the bits of \p word from bit \p first on to whether a is greater than b.
HWY_INLINE void record_greater(metric_vec a, metric_vec b, ptrdiff_t first, uint64_t& word)
{
    uint8_t bits[8] = {};
    hn::StoreMaskBits(shorts, hn::Gt(a, b), bits);
    if (width >= 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__) {
        std::memcpy(reinterpret_cast<uint8_t*>(&word) + first / 8, bits, width / 8);
    } else {
        word = (first == 0 ? 0 : word) | (bits[0] | uint64_t{ bits[1] } << 8) << first;
    }
}

} // namespace

int run_trellis(const int16_t* soft, int steps, path_metrics& metrics, uint64_t* decisions)
{
    static constexpr auto signs_a = branch_signs(0);
    static constexpr auto signs_b = branch_signs(1);
    metric_vec old[2 * groups];
    for (ptrdiff_t g = 0; g < ptrdiff_t{ 2 } * groups; g++) {
        old[g] = hn::LoadU(shorts, &metrics[g * width]);
    }
    int removed = 0;
    for (int step = 0; step < steps;) {
        for (const int end = std::min(steps, step + steps_between_normalisations); step < end;
             step++, soft += 2) {
            const metric_vec a = hn::Set(shorts, soft[0]);
            const metric_vec b = hn::Set(shorts, soft[1]);
            metric_vec next[2 * groups];
            for (ptrdiff_t g = 0; g < groups; g++) {
                const metric_vec branch = a * hn::LoadU(shorts, &signs_a[g * width]) +
                                          b * hn::LoadU(shorts, &signs_b[g * width]);
                const metric_vec even_low = old[g] + branch;
                const metric_vec even_high = old[groups + g] - branch;
                const metric_vec odd_low = old[g] - branch;
                const metric_vec odd_high = old[groups + g] + branch;
                record_greater(even_high, even_low, g * width, decisions[step]);
                record_greater(odd_high, odd_low, butterflies + g * width, decisions[step]);
                interleave(hn::Max(even_low, even_high),
                           hn::Max(odd_low, odd_high),
                           next[2 * g],
                           next[2 * g + 1]);
            }
            for (int g = 0; g < 2 * groups; g++) {
                old[g] = next[g];
            }
        }
        const int16_t reference = hn::GetLane(old[0]);
        for (metric_vec& group : old) {
            group = group - hn::Set(shorts, reference);
        }
        removed += reference;
    }
    for (ptrdiff_t g = 0; g < ptrdiff_t{ 2 } * groups; g++) {
        hn::StoreU(old[g], shorts, &metrics[g * width]);
    }
    return removed;
}

// The next two functions are plain loops, which the compiler vectorises for each target.

void update_survivors(const path_metrics& metrics, int offset, uint8_t candidate, survivors& best)
{
    survivors kept = best; // a copy that cannot overlap the metrics
    for (int state = 0; state < trellis_states; state++) {
        const int metric = metrics[state] + offset;
        kept.candidates[state] = metric > kept.metrics[state] ? candidate : kept.candidates[state];
        kept.metrics[state] = std::max(kept.metrics[state], metric);
    }
    best = kept;
}

int normalise_survivors(const survivors& best, path_metrics& metrics)
{
    int highest = best.metrics[0];
    for (const int metric : best.metrics) {
        highest = std::max(highest, metric);
    }
    int leader = trellis_states;
    for (int state = 0; state < trellis_states; state++) {
        const int lag = best.metrics[state] - highest;
        metrics[state] = static_cast<int16_t>(std::max(lag, lowest_metric));
        leader = std::min(leader, lag == 0 ? state : trellis_states);
    }
    return best.candidates[leader];
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(run_trellis);
HWY_EXPORT(update_survivors);
HWY_EXPORT(normalise_survivors);

int run_trellis(const int16_t* soft, int steps, path_metrics& metrics, uint64_t* decisions)
{
    return HWY_DYNAMIC_DISPATCH(run_trellis)(soft, steps, metrics, decisions);
}

void update_survivors(const path_metrics& metrics, int offset, uint8_t candidate, survivors& best)
{
    HWY_DYNAMIC_DISPATCH(update_survivors)(metrics, offset, candidate, best);
}

int normalise_survivors(const survivors& best, path_metrics& metrics)
{
    return HWY_DYNAMIC_DISPATCH(normalise_survivors)(best, metrics);
}

} // namespace gr::slm::dsp
#endif
