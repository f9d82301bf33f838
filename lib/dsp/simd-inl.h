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

template <int Lanes>
using tag_of = hn::CappedTag<float, Lanes>;
template <int Lanes>
using vec_of = hn::Vec<tag_of<Lanes>>;

// The usual vector is no wider than a subblock at N = 64, which is half a register of AVX-512.
constexpr tag_of<max_lanes> tag;
constexpr int lanes = static_cast<int>(hn::MaxLanes(tag));
using vec = vec_of<max_lanes>;

//! One complex value in each lane.
template <class Vector>
struct complex_lanes {
    // Spelled out: an implicit constructor would not be compiled for this target.
    HWY_INLINE complex_lanes() {}
    HWY_INLINE complex_lanes(Vector re, Vector im) : re(re), im(im) {}

    Vector re;
    Vector im;
};

template <int Lanes>
using cvec_of = complex_lanes<vec_of<Lanes>>;
using cvec = complex_lanes<vec>;

template <int Lanes = lanes>
HWY_INLINE vec_of<Lanes> splat(float x)
{
    return hn::Set(tag_of<Lanes>(), x);
}

template <int Lanes = lanes>
HWY_INLINE cvec_of<Lanes> splat(sample x)
{
    return { splat<Lanes>(x.real()), splat<Lanes>(x.imag()) };
}

HWY_INLINE float max_lane(vec x) { return hn::GetLane(hn::MaxOfLanes(tag, x)); }
HWY_INLINE float sum_lanes(vec x) { return hn::GetLane(hn::SumOfLanes(tag, x)); }

template <class Vector>
HWY_INLINE Vector squared_magnitude(complex_lanes<Vector> x)
{
    return hn::MulAdd(x.re, x.re, x.im * x.im);
}

template <class Vector>
HWY_INLINE complex_lanes<Vector> plus(complex_lanes<Vector> a, complex_lanes<Vector> b)
{
    return { a.re + b.re, a.im + b.im };
}

template <class Vector>
HWY_INLINE complex_lanes<Vector> minus(complex_lanes<Vector> a, complex_lanes<Vector> b)
{
    return { a.re - b.re, a.im - b.im };
}

template <class Vector>
HWY_INLINE complex_lanes<Vector> scaled(complex_lanes<Vector> x, Vector factor)
{
    return { x.re * factor, x.im * factor };
}

//! total + x * factor
template <class Vector>
HWY_INLINE complex_lanes<Vector>
add_scaled(complex_lanes<Vector> total, complex_lanes<Vector> x, Vector factor)
{
    return { hn::MulAdd(x.re, factor, total.re), hn::MulAdd(x.im, factor, total.im) };
}

template <class Vector = vec>
HWY_INLINE complex_lanes<Vector> mul(complex_lanes<Vector> a, complex_lanes<Vector> b)
{
    return { hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im) };
}

template <int Lanes = lanes>
HWY_INLINE cvec_of<Lanes> load(const float* re, const float* im)
{
    return { hn::LoadU(tag_of<Lanes>(), re), hn::LoadU(tag_of<Lanes>(), im) };
}

template <class Vector = vec>
HWY_INLINE void store(complex_lanes<Vector> x, float* re, float* im)
{
    hn::StoreU(x.re, hn::DFromV<Vector>(), re);
    hn::StoreU(x.im, hn::DFromV<Vector>(), im);
}

template <int Lanes = lanes>
HWY_INLINE cvec_of<Lanes> load(const sample* from)
{
    cvec_of<Lanes> x;
    hn::LoadInterleaved2(tag_of<Lanes>(), reinterpret_cast<const float*>(from), x.re, x.im);
    return x;
}

HWY_INLINE void store(cvec x, sample* to)
{
    hn::StoreInterleaved2(x.re, x.im, tag, reinterpret_cast<float*>(to));
}

//! Reads no more than \p count samples; the lanes beyond them are zero.
template <int Lanes = lanes>
HWY_INLINE cvec_of<Lanes> load_some(const sample* from, int count)
{
    if (HWY_LIKELY(count >= Lanes)) {
        return load<Lanes>(from);
    }
    sample padded[Lanes];
    std::copy_n(from, count, padded);
    return load<Lanes>(padded);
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
template <class Vector>
HWY_INLINE void store_floats(Vector x, float* to, int count)
{
    constexpr hn::DFromV<Vector> floats;
    constexpr int width = static_cast<int>(hn::MaxLanes(floats));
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
