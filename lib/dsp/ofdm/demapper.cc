// SPDX-License-Identifier: GPL-3.0-or-later

#include "demapper.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/ofdm/demapper.cc"
#include <hwy/foreach_target.h>

#include "band-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

using namespace band;

/*!
 * Writes the ratios of \p Bits bits whose 2^Bits values stand for every \p stride th point. Each
 * point is seen through \p mask, which is 1 on the axes that those bits determine.
 */
template <int Bits>
void demap_bits(const complex_band& values,
                const real_band& weights,
                int count,
                const sample* points,
                ptrdiff_t stride,
                sample mask,
                float* llrs)
{
    // The term |z|^2 of each distance cancels, which leaves |x|^2 - 2 Re(z conj(x)).
    sample slopes[1 << Bits];
    float offsets[1 << Bits];
    for (int label = 0; label < 1 << Bits; label++) {
        const sample point = points[label * stride];
        const sample seen(point.real() * mask.real(), point.imag() * mask.imag());
        slopes[label] = -2.0F * seen;
        offsets[label] = std::norm(seen);
    }
    for (int n = 0; n < count; n += width) {
        const complexes z = get(values, n);
        reals distances[1 << Bits];
        for (int label = 0; label < 1 << Bits; label++) {
            const complexes slope = all(slopes[label]);
            distances[label] =
                hn::MulAdd(z.re, slope.re, hn::MulAdd(z.im, slope.im, all(offsets[label])));
        }
        for (int bit = 0; bit < Bits; bit++) {
            reals least[2] = { distances[0], distances[1 << bit] };
            for (int label = 1; label < 1 << Bits; label++) {
                least[label >> bit & 1] = hn::Min(least[label >> bit & 1], distances[label]);
            }
            store_floats((least[0] - least[1]) * get(weights, n),
                         llrs + ptrdiff_t{ bit } * count + n,
                         count - n);
        }
    }
}

//! In a square constellation the low half of the bits sets the real part alone.
template <int BitsPerAxis>
void demap_square(const complex_band& values,
                  const real_band& weights,
                  int count,
                  const sample* points,
                  float* llrs)
{
    demap_bits<BitsPerAxis>(values, weights, count, points, 1, { 1, 0 }, llrs);
    demap_bits<BitsPerAxis>(values,
                            weights,
                            count,
                            points,
                            1 << BitsPerAxis,
                            { 0, 1 },
                            llrs + ptrdiff_t{ BitsPerAxis } * count);
}

} // namespace

void demap(const complex_band& values,
           const real_band& weights,
           int count,
           const constellation& points,
           float* llrs)
{
    const sample* first = points.points().data();
    switch (points.points().size()) {
    case 2:
        return demap_bits<1>(values, weights, count, first, 1, { 1, 1 }, llrs);
    case 4:
        return demap_square<1>(values, weights, count, first, llrs);
    case 8:
        return demap_bits<3>(values, weights, count, first, 1, { 1, 1 }, llrs);
    case 16:
        return demap_square<2>(values, weights, count, first, llrs);
    default:
        return demap_square<3>(values, weights, count, first, llrs);
    }
}

void quantise_llrs(const float* llrs, int count, float scale, int limit, int16_t* soft)
{
    constexpr hn::Rebind<int16_t, decltype(floats)> shorts;
    const auto highest = static_cast<float>(limit);
    int n = 0;
    for (; n + width <= count; n += width) {
        const reals limited = hn::Clamp(get(llrs + n) * all(scale), all(-highest), all(highest));
        hn::StoreU(hn::DemoteTo(shorts, hn::NearestInt(limited)), shorts, soft + n);
    }
    for (; n < count; n++) {
        soft[n] = static_cast<int16_t>(std::lrint(std::clamp(llrs[n] * scale, -highest, highest)));
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(demap);
HWY_EXPORT(quantise_llrs);

void demap(const complex_band& values,
           const real_band& weights,
           int count,
           const constellation& points,
           float* llrs)
{
    HWY_DYNAMIC_DISPATCH(demap)(values, weights, count, points, llrs);
}

void quantise_llrs(const float* llrs, int count, float scale, int limit, int16_t* soft)
{
    HWY_DYNAMIC_DISPATCH(quantise_llrs)(llrs, count, scale, limit, soft);
}

} // namespace gr::slm::dsp
#endif
