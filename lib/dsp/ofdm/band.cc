// SPDX-License-Identifier: GPL-3.0-or-later

#include "band.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/ofdm/band.cc"
#include <hwy/foreach_target.h>

#include "band-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

using namespace band;

void rotate_band(const complex_band& in, phase_line line, complex_band& out)
{
    for (int n = 0; n < in.span(); n += width) {
        put(mul(get(in, n), phasors_of(line, n)), out, n);
    }
}

void multiply_bands(const complex_band& a, const complex_band& b, complex_band& out)
{
    for (int n = 0; n < a.span(); n += width) {
        put(mul(get(a, n), get(b, n)), out, n);
    }
}

float squared_distance(const complex_band& a, const complex_band& b)
{
    reals sum = all(0.0F);
    for (int n = 0; n < a.span(); n += width) {
        sum += squared_magnitude(minus(get(a, n), get(b, n)));
    }
    return total(sum);
}

sample neighbour_correlation(const complex_band& x, int distance)
{
    complexes sum = all(sample(0));
    for (int n = 0; n < x.span(); n += width) {
        sum = plus(sum, times_conj(get(x, n), get(x, n - distance)));
    }
    return { total(sum.re), total(sum.im) };
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(rotate_band);
HWY_EXPORT(multiply_bands);
HWY_EXPORT(squared_distance);
HWY_EXPORT(neighbour_correlation);

void rotate_band(const complex_band& in, phase_line line, complex_band& out)
{
    HWY_DYNAMIC_DISPATCH(rotate_band)(in, line, out);
}

void multiply_bands(const complex_band& a, const complex_band& b, complex_band& out)
{
    HWY_DYNAMIC_DISPATCH(multiply_bands)(a, b, out);
}

float squared_distance(const complex_band& a, const complex_band& b)
{
    return HWY_DYNAMIC_DISPATCH(squared_distance)(a, b);
}

sample neighbour_correlation(const complex_band& x, int distance)
{
    return HWY_DYNAMIC_DISPATCH(neighbour_correlation)(x, distance);
}

} // namespace gr::slm::dsp
#endif
