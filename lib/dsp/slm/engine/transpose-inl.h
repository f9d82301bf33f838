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

#if HWY_TARGET != HWY_SCALAR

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
