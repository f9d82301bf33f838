// SPDX-License-Identifier: GPL-3.0-or-later

#include "descent_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/engine/descent_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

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

float exchange_subblocks(const descent_shape& shape,
                         float* y,
                         const float* returning,
                         const float* rotations,
                         const float* leaving,
                         float high_power,
                         uint64_t* high)
{
    auto* masks = reinterpret_cast<uint8_t*>(high);
    const ptrdiff_t plane = shape.plane();
    const ptrdiff_t stride = shape.stride;
    const int columns = shape.columns;
    vec peak = splat(0.0F);
    for (int l = 0; l < columns; l += lanes) {
        const cvec added = load(returning + l, returning + l + shape.subblock_stride);
        const cvec taken = load(leaving + l, leaving + l + shape.subblock_stride);
        const vec limit = hn::IfThenElse(hn::FirstN(tag, columns - l),
                                         splat(high_power),
                                         splat(std::numeric_limits<float>::max()));
        for (ptrdiff_t n = l; n < plane; n += stride) {
            const cvec whole = mul(plus(load(y + n, y + n + plane), added),
                                   load(rotations + n, rotations + n + plane));
            const cvec rest = minus(whole, taken);
            store(rest, y + n, y + n + plane);
            peak = hn::Max(peak, squared_magnitude(whole));
            hn::StoreMaskBits(
                tag, squared_magnitude(rest) > limit, masks + static_cast<size_t>(n) / lanes);
        }
    }
    return max_lane(peak);
}

void add_shift_costs(const descent_shape& shape,
                     const float* y,
                     const float* g,
                     const uint64_t* high,
                     const int32_t* column_of,
                     int shifts,
                     float* costs)
{
    const int words = ceil_div(shape.plane(), 8 * lanes);
    const float* y_im = y + shape.plane();
    for (int u = 0; u < shifts; u += 2 * lanes) {
        const float* re = g + u;
        const float* im = re + shape.subblock_stride;
        vec lower = hn::LoadU(tag, costs + u);
        vec upper = hn::LoadU(tag, costs + u + lanes);
        for (int word = 0; word < words; word++) {
            for (uint64_t bits = high[word]; bits != 0; bits &= bits - 1) {
                const size_t bit = hwy::Num0BitsBelowLS1Bit_Nonzero64(bits);
                const size_t position = (size_t{ 8 } * word + bit / 8) * lanes + bit % 8;
                const int l = column_of[position];
                const cvec rest{ splat(y[position]), splat(y_im[position]) };
                lower = add_cost(lower, plus(rest, load(re + l, im + l)));
                upper = add_cost(upper, plus(rest, load(re + l + lanes, im + l + lanes)));
            }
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

float exchange_subblocks(const descent_shape& shape,
                         float* y,
                         const float* returning,
                         const float* rotations,
                         const float* leaving,
                         float high_power,
                         uint64_t* high)
{
    return HWY_DYNAMIC_DISPATCH(exchange_subblocks)(
        shape, y, returning, rotations, leaving, high_power, high);
}

void add_shift_costs(const descent_shape& shape,
                     const float* y,
                     const float* g,
                     const uint64_t* high,
                     const int32_t* column_of,
                     int shifts,
                     float* costs)
{
    HWY_DYNAMIC_DISPATCH(add_shift_costs)(shape, y, g, high, column_of, shifts, costs);
}

} // namespace gr::slm::dsp
#endif
