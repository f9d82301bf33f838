// SPDX-License-Identifier: GPL-3.0-or-later

#include "subblock_kernels.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/engine/subblock_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

//! For each mask, the lanes that it selects. Highway 1.0 copies its own table on every call.
alignas(sizeof(vec)) constexpr auto lanes_in_mask = [] {
    std::array<std::array<int32_t, lanes>, 1 << lanes> table{};
    for (int mask = 0; mask < 1 << lanes; mask++) {
        for (int lane = 0, count = 0; lane < lanes; lane++) {
            if ((mask >> lane & 1) != 0) {
                table[mask][count++] = lane;
            }
        }
    }
    return table;
}();

//! total + |x|^16
HWY_INLINE vec add_cost(vec total, cvec x)
{
    const vec second = squared_magnitude(x);
    const vec fourth = second * second;
    const vec eighth = fourth * fourth;
    return hn::MulAdd(eighth, eighth, total);
}

} // namespace

void ramp_row(const sample* x, const sample* ramp, float gain, int count, float* re, float* im)
{
    for (int n = 0; n < count; n += lanes) {
        store(
            scaled(mul(load_some(x + n, count - n), load(ramp + n)), splat(gain)), re + n, im + n);
    }
}

exchange_result exchange_subblocks(const search_shape& shape,
                                   float* y,
                                   const float* returning,
                                   const float* turns,
                                   const float* leaving,
                                   float high_power,
                                   int32_t* high)
{
    const hn::RebindToSigned<decltype(tag)> integers;
    const ptrdiff_t plane = shape.plane();
    const ptrdiff_t stride = shape.stride;
    const int columns = shape.columns;
    vec peak = splat(0.0F);
    int32_t* next = high;
    for (int l = 0; l < columns; l += lanes) {
        const cvec added = load(returning + l, returning + l + shape.subblock_stride);
        const cvec taken = load(leaving + l, leaving + l + shape.subblock_stride);
        const vec limit = hn::IfThenElse(hn::FirstN(tag, columns - l),
                                         splat(high_power),
                                         splat(std::numeric_limits<float>::max()));
        auto position = hn::Set(integers, l);
        for (ptrdiff_t n = l; n < plane; n += stride) {
            const cvec whole =
                mul(plus(load(y + n, y + n + plane), added), load(turns + n, turns + n + plane));
            const cvec rest = minus(whole, taken);
            store(rest, y + n, y + n + plane);
            peak = hn::Max(peak, squared_magnitude(whole));

            uint8_t mask[8];
            hn::StoreMaskBits(tag, squared_magnitude(rest) > limit, mask);
            hn::StoreU(
                hn::Load(integers, lanes_in_mask[mask[0]].data()) + position, integers, next);
            next += hwy::PopCount(mask[0]);
            position += hn::Set(integers, static_cast<int32_t>(stride));
        }
    }
    return { max_lane(peak), static_cast<int>(next - high) };
}

void add_shift_costs(const search_shape& shape,
                     const float* y,
                     const float* g,
                     const high_samples& high,
                     int shifts,
                     float* costs)
{
    const float* y_im = y + shape.plane();
    for (int u = 0; u < shifts; u += 2 * lanes) {
        const float* re = g + u;
        const float* im = re + shape.subblock_stride;
        vec lower = hn::LoadU(tag, costs + u);
        vec upper = hn::LoadU(tag, costs + u + lanes);
        for (int n = 0; n < high.count; n++) {
            const int position = high.positions[n];
            const int l = high.column_of[position];
            const cvec rest{ splat(y[position]), splat(y_im[position]) };
            lower = add_cost(lower, plus(rest, load(re + l, im + l)));
            upper = add_cost(upper, plus(rest, load(re + l + lanes, im + l + lanes)));
        }
        hn::StoreU(lower, tag, costs + u);
        hn::StoreU(upper, tag, costs + u + lanes);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(ramp_row);
HWY_EXPORT(exchange_subblocks);
HWY_EXPORT(add_shift_costs);

void ramp_row(const sample* x, const sample* ramp, float gain, int count, float* re, float* im)
{
    HWY_DYNAMIC_DISPATCH(ramp_row)(x, ramp, gain, count, re, im);
}

exchange_result exchange_subblocks(const search_shape& shape,
                                   float* y,
                                   const float* returning,
                                   const float* turns,
                                   const float* leaving,
                                   float high_power,
                                   int32_t* high)
{
    return HWY_DYNAMIC_DISPATCH(exchange_subblocks)(
        shape, y, returning, turns, leaving, high_power, high);
}

void add_shift_costs(const search_shape& shape,
                     const float* y,
                     const float* g,
                     const high_samples& high,
                     int shifts,
                     float* costs)
{
    HWY_DYNAMIC_DISPATCH(add_shift_costs)(shape, y, g, high, shifts, costs);
}

} // namespace gr::slm::dsp
#endif
