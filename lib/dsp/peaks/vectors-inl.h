// SPDX-License-Identifier: GPL-3.0-or-later

// Complex vectors of the full width over planes. Included once for each instruction set.

#if defined(SLM_PEAKS_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_PEAKS_VECTORS_INL_H
#undef SLM_PEAKS_VECTORS_INL_H
#else
#define SLM_PEAKS_VECTORS_INL_H
#endif

#include "dsp/simd-inl.h"
#include "planes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::peaks::HWY_NAMESPACE {

namespace simd = dsp::HWY_NAMESPACE;
namespace hn = hwy::HWY_NAMESPACE;

constexpr simd::tag_of<widest> floats;
constexpr int width = static_cast<int>(hn::MaxLanes(floats));
using vec = simd::vec_of<widest>;
using cvec = simd::cvec_of<widest>;

HWY_INLINE cvec zeros() { return { hn::Zero(floats), hn::Zero(floats) }; }
HWY_INLINE cvec load(planes from) { return simd::load<width>(from.re, from.im); }
HWY_INLINE void store(cvec x, planes to) { simd::store(x, to.re, to.im); }

//! False for NaN and Inf, and for magnitudes above 10^17, whose sums of powers would overflow.
HWY_INLINE auto is_usable(cvec x) { return squared_magnitude(x) < hn::Set(floats, 1e34F); }

} // namespace gr::slm::dsp::peaks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
