// SPDX-License-Identifier: GPL-3.0-or-later

// Transposes a small matrix that is held in vectors.

#if defined(SLM_TRANSPOSE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_TRANSPOSE_INL_H
#undef SLM_TRANSPOSE_INL_H
#else
#define SLM_TRANSPOSE_INL_H
#endif

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! The sample that load_unordered() puts into \p lane.
constexpr ptrdiff_t sample_in_lane(ptrdiff_t lane) { return lane / 2 + lane % 2 * lanes / 2; }

//! A vector of samples in an order that needs no shuffle, only loads that are one float apart.
HWY_INLINE cvec load_unordered(const sample* from)
{
#if HWY_TARGET == HWY_SCALAR
    return load(from);
#else
    const auto* parts = reinterpret_cast<const float*>(from);
    return { hn::OddEven(hn::LoadU(tag, parts + lanes - 1), hn::LoadU(tag, parts)),
             hn::OddEven(hn::LoadU(tag, parts + lanes), hn::LoadU(tag, parts + 1)) };
#endif
}

#if HWY_TARGET != HWY_SCALAR

//! With AVX2 this needs half the shuffles of the general way, because few of them cross halves.
template <class Vector>
HWY_INLINE void transpose_8x8(const Vector* from, Vector* to)
{
    const hn::DFromV<Vector> floats;
    Vector a[8];
    Vector b[8];
    const auto interleave = [&](const Vector* x, Vector* y) HWY_ATTR {
        for (const int n : { 0, 1, 4, 5 }) {
            y[n + n % 4] = hn::InterleaveLower(floats, x[n], x[n + 2]);
            y[n + n % 4 + 1] = hn::InterleaveUpper(floats, x[n], x[n + 2]);
        }
    };
    interleave(from, a);
    interleave(a, b);
    for (int n = 0; n < 4; n++) {
        to[n] = hn::ConcatLowerLower(floats, b[n + 4], b[n]);
        to[n + 4] = hn::ConcatUpperUpper(floats, b[n + 4], b[n]);
    }
}

/*!
 * Gathers lane r of all \p Rows vectors into vector r.
 *
 * Each round moves the lowest bit of a value's lane number to the top of its vector number, and the
 * lowest bit of its vector number to the top of its lane number. If a vector has k Rows lanes, the
 * result therefore holds, for each input vector in turn, its k lanes r, r + Rows and so on.
 */
template <int Rows, int Remaining = Rows, class Vector>
HWY_INLINE void transpose_vectors(const Vector* from, Vector* to)
{
    const hn::DFromV<Vector> floats;
    if constexpr (Remaining == 8 && Rows == 8 && hn::MaxLanes(hn::DFromV<Vector>()) == 8) {
        transpose_8x8(from, to);
        return;
    }
    Vector next[Rows];
    Vector* target = Remaining == 2 ? to : next;
#pragma GCC unroll 8
    for (ptrdiff_t r = 0; r < Rows / 2; r++) {
        target[r] = hn::ConcatEven(floats, from[2 * r + 1], from[2 * r]);
        target[r + Rows / 2] = hn::ConcatOdd(floats, from[2 * r + 1], from[2 * r]);
    }
    if constexpr (Remaining > 2) {
        transpose_vectors<Rows, Remaining / 2>(next, to);
    }
}

#endif

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
