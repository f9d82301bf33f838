// SPDX-License-Identifier: GPL-3.0-or-later

// Complex vectors for the Highway kernels. Included once for each instruction set.

#if defined(SLM_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_SIMD_INL_H
#undef SLM_SIMD_INL_H
#else
#define SLM_SIMD_INL_H
#endif

#include "types.h"

#include <hwy/highway.h>

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// No wider than a subblock at N = 64, so AVX-512 adds registers but no lanes.
constexpr hn::CappedTag<float, max_lanes> tag;
constexpr int lanes = static_cast<int>(hn::MaxLanes(tag));
using vec = hn::Vec<hn::CappedTag<float, max_lanes>>;

//! One complex value a lane.
template <class Vector>
struct complex_lanes {
    // Spelled out: an implicit constructor would not be compiled for this target.
    HWY_INLINE complex_lanes() {}
    HWY_INLINE complex_lanes(Vector re, Vector im) : re(re), im(im) {}

    Vector re;
    Vector im;
};

using cvec = complex_lanes<vec>;

HWY_INLINE vec splat(float x) { return hn::Set(tag, x); }
HWY_INLINE cvec splat(sample x) { return { splat(x.real()), splat(x.imag()) }; }
HWY_INLINE float max_lane(vec x) { return hn::GetLane(hn::MaxOfLanes(tag, x)); }
HWY_INLINE float sum_lanes(vec x) { return hn::GetLane(hn::SumOfLanes(tag, x)); }

HWY_INLINE cvec mul(cvec a, vec b) { return { a.re * b, a.im * b }; }
HWY_INLINE cvec mul(cvec a, cvec b)
{
    return { hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im) };
}
HWY_INLINE vec power(cvec a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }

HWY_INLINE cvec load(const float* re, const float* im)
{
    return { hn::LoadU(tag, re), hn::LoadU(tag, im) };
}

HWY_INLINE void store(cvec x, float* re, float* im)
{
    hn::StoreU(x.re, tag, re);
    hn::StoreU(x.im, tag, im);
}

HWY_INLINE cvec load(const sample* from)
{
    cvec x;
    hn::LoadInterleaved2(tag, reinterpret_cast<const float*>(from), x.re, x.im);
    return x;
}

HWY_INLINE void store(cvec x, sample* to)
{
    hn::StoreInterleaved2(x.re, x.im, tag, reinterpret_cast<float*>(to));
}

//! Reads no more than \p count samples; the lanes beyond them are zero.
HWY_INLINE cvec load_some(const sample* from, int count)
{
    if (HWY_LIKELY(count >= lanes)) {
        return load(from);
    }
    sample padded[lanes];
    std::copy_n(from, count, padded);
    return load(padded);
}

//! Writes no more than \p count samples.
HWY_INLINE void store_some(cvec x, sample* to, int count)
{
    if (HWY_LIKELY(count >= lanes)) {
        store(x, to);
        return;
    }
    sample padded[lanes];
    store(x, padded);
    std::copy_n(padded, count, to);
}

//! Writes no more than \p count floats of a vector of any width.
template <class Tag>
HWY_INLINE void store_floats(hn::Vec<Tag> x, Tag floats, float* to, int count)
{
    constexpr int width = static_cast<int>(hn::MaxLanes(Tag()));
    if (width == 1 || count >= width) {
        hn::StoreU(x, floats, to);
        return;
    }
    float padded[width];
    hn::StoreU(x, floats, padded);
    std::copy_n(padded, count, to);
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
