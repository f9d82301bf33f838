// SPDX-License-Identifier: GPL-3.0-or-later

// Vectors over the arrays of band.h. Included once for each instruction set.

#if defined(SLM_BAND_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_BAND_INL_H
#undef SLM_BAND_INL_H
#else
#define SLM_BAND_INL_H
#endif

#include "band.h"
#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE::band {

constexpr tag_of<band_lanes> floats;
constexpr int width = static_cast<int>(hn::MaxLanes(floats));
using reals = vec_of<band_lanes>;
using complexes = complex_lanes<reals>;

HWY_INLINE reals all(float x) { return hn::Set(floats, x); }
HWY_INLINE complexes all(sample x) { return { all(x.real()), all(x.imag()) }; }
HWY_INLINE reals get(const float* from) { return hn::LoadU(floats, from); }
HWY_INLINE reals get(const real_band& from, int n) { return get(from.data() + n); }
HWY_INLINE complexes get(const complex_band& from, int n)
{
    return { get(from.re, n), get(from.im, n) };
}
HWY_INLINE void put(reals x, float* to) { hn::StoreU(x, floats, to); }
HWY_INLINE void put(reals x, real_band& to, int n) { put(x, to.data() + n); }

HWY_INLINE void put(complexes x, complex_band& to, int n)
{
    put(x.re, to.re, n);
    put(x.im, to.im, n);
}

HWY_INLINE complexes get_interleaved(const sample* from)
{
    complexes x;
    hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(from), x.re, x.im);
    return x;
}

HWY_INLINE float total(reals x) { return hn::GetLane(hn::SumOfLanes(floats, x)); }

//! a conj(b)
HWY_INLINE complexes times_conj(complexes a, complexes b)
{
    return { hn::MulAdd(a.im, b.im, a.re * b.re), hn::NegMulAdd(a.re, b.im, a.im * b.re) };
}

//! \p a where \p selector is positive, and \p b elsewhere.
HWY_INLINE reals where(reals selector, reals a, reals b)
{
    return hn::IfThenElse(selector > all(0.0F), a, b);
}

HWY_INLINE complexes where(reals selector, complexes a, complexes b)
{
    return { where(selector, a.re, b.re), where(selector, a.im, b.im) };
}

//! exp(j angle), with an error below 1e-5 for angles of a few revolutions.
HWY_INLINE complexes phasors(reals angle)
{
    const auto revolution = static_cast<float>(two_pi);
    const reals whole = hn::Round(angle * all(1 / revolution));
    // The Taylor series converge quickly for a quarter of the angle, which is then doubled twice.
    const reals x = hn::NegMulAdd(whole, all(revolution), angle) * all(0.25F);
    const reals x2 = x * x;
    reals cosine = all(1.0F);
    reals sine = all(1.0F);
    for (int order = 8; order > 0; order -= 2) {
        cosine =
            hn::NegMulAdd(x2 * all(1 / static_cast<float>(order * (order - 1))), cosine, all(1.0F));
        sine =
            hn::NegMulAdd(x2 * all(1 / static_cast<float>(order * (order + 1))), sine, all(1.0F));
    }
    const complexes quarter{ cosine, sine * x };
    const complexes half = mul(quarter, quarter);
    return mul(half, half);
}

//! The positions of the vector that starts at \p first.
HWY_INLINE reals positions(int first)
{
    return hn::Iota(floats, 0) + all(static_cast<float>(first));
}

HWY_INLINE complexes phasors_of(phase_line line, int first)
{
    return phasors(hn::MulAdd(positions(first), all(line.slope), all(line.start)));
}

} // namespace gr::slm::dsp::HWY_NAMESPACE::band
HWY_AFTER_NAMESPACE();

#endif
