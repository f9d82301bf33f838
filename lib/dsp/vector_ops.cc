// SPDX-License-Identifier: GPL-3.0-or-later

#include "vector_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/vector_ops.cc"
#include <hwy/foreach_target.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

int64_t target() { return HWY_TARGET; }

float energy(const sample* x, int count)
{
    // Real and imaginary parts count alike, and four sums hide the adder's latency.
    const auto* parts = reinterpret_cast<const float*>(x);
    vec sums[4] = { splat(0.0F), splat(0.0F), splat(0.0F), splat(0.0F) };
    int n = 0;
    for (; n + 2 * lanes <= count; n += 2 * lanes) {
        for (vec& sum : sums) {
            const vec part = hn::LoadU(tag, parts);
            sum = hn::MulAdd(part, part, sum);
            parts += lanes;
        }
    }
    for (; n < count; n += lanes) {
        sums[0] += squared_magnitude(load_some(x + n, count - n));
    }
    return sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

float peak_power(const sample* x, int count, float gain, [[maybe_unused]] float limit)
{
    vec peak = splat(0.0F);
    int n = 0;
#if HWY_TARGET != HWY_SCALAR
    // The samples of two vectors may come out in any order, which saves the shuffles across halves.
    const auto powers = [&](int first) HWY_ATTR {
        const auto* parts = reinterpret_cast<const float*>(x + first);
        const vec a = hn::LoadU(tag, parts) * splat(gain);
        const vec b = hn::LoadU(tag, parts + lanes) * splat(gain);
        return squared_magnitude(
            cvec(hn::OddEven(hn::DupEven(b), a), hn::OddEven(b, hn::DupOdd(a))));
    };
    for (; n + 4 * lanes <= count; n += 4 * lanes) {
        peak = hn::Max(peak,
                       hn::Max(hn::Max(powers(n), powers(n + lanes)),
                               hn::Max(powers(n + 2 * lanes), powers(n + 3 * lanes))));
        if (!hn::AllFalse(tag, peak > splat(limit))) {
            return max_lane(peak);
        }
    }
#endif
    for (; n < count; n += lanes) {
        peak = hn::Max(peak, squared_magnitude(scaled(load_some(x + n, count - n), splat(gain))));
    }
    return max_lane(peak);
}

void multiply(const sample* a, const sample* b, sample* out, int count)
{
    int n = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; n + lanes / 2 <= count; n += lanes / 2) {
        const vec x = hn::LoadU(tag, reinterpret_cast<const float*>(a + n));
        const vec y = hn::LoadU(tag, reinterpret_cast<const float*>(b + n));
        const vec crossed = hn::Reverse2(tag, x) * hn::DupOdd(y);
        const vec signs = hn::OddEven(splat(0.0F), splat(-0.0F));
        hn::StoreU(hn::MulAdd(x, hn::DupEven(y), hn::Xor(crossed, signs)),
                   tag,
                   reinterpret_cast<float*>(out + n));
    }
#endif
    for (; n < count; n++) {
        out[n] = a[n] * b[n];
    }
}

void scale(sample* x, const sample& factor, int count)
{
    const cvec factors = splat(factor);
    for (int n = 0; n < count; n += lanes) {
        store_some(mul(load_some(x + n, count - n), factors), x + n, count - n);
    }
}

void mix(const sample* x,
         const sample& dc,
         const sample* oscillator,
         const sample& factor,
         sample* out,
         int count)
{
    for (int n = 0; n < count; n += lanes) {
        const cvec value = load_some(x + n, count - n);
        const cvec centred{ value.re - splat(dc.real()), value.im - splat(dc.imag()) };
        store_some(mul(centred, mul(load_some(oscillator + n, count - n), splat(factor))),
                   out + n,
                   count - n);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(target);
HWY_EXPORT(energy);
HWY_EXPORT(peak_power);
HWY_EXPORT(multiply);
HWY_EXPORT(scale);
HWY_EXPORT(mix);

const char* instruction_set() { return hwy::TargetName(HWY_DYNAMIC_DISPATCH(target)()); }

float energy(const sample* x, int count) { return HWY_DYNAMIC_DISPATCH(energy)(x, count); }

float peak_power(const sample* x, int count, float gain, float limit)
{
    return HWY_DYNAMIC_DISPATCH(peak_power)(x, count, gain, limit);
}

void multiply(const sample* a, const sample* b, sample* out, int count)
{
    HWY_DYNAMIC_DISPATCH(multiply)(a, b, out, count);
}

void scale(sample* x, const sample& factor, int count)
{
    HWY_DYNAMIC_DISPATCH(scale)(x, factor, count);
}

void mix(const sample* x,
         const sample& dc,
         const sample* oscillator,
         const sample& factor,
         sample* out,
         int count)
{
    HWY_DYNAMIC_DISPATCH(mix)(x, dc, oscillator, factor, out, count);
}

void fill_ramp(double start, double step, sample* out, int count)
{
    // A coarse ramp times a fine one, so that no product waits for the one before.
    constexpr int run = 8;
    const std::complex<double> turn = std::polar(1.0, step);
    std::complex<double> stride = 1;
    sample fine[run];
    for (sample& factor : fine) {
        factor = sample(stride);
        stride *= turn;
    }
    std::complex<double> coarse = std::polar(1.0, start);
    for (int first = 0; first < count; first += run, coarse *= stride) {
        for (int n = 0; n < std::min(run, count - first); n++) {
            out[first + n] = sample(coarse) * fine[n];
        }
    }
}

level measure_level(const sample* x, int count)
{
    const float plain = energy(x, count);
    if (plain > 1e-24F && plain < 1e24F) {
        return { 1, plain };
    }
    double wide = 0;
    for (int n = 0; n < count; n++) {
        wide += std::norm(std::complex<double>(x[n]));
    }
    if (wide == 0 || !std::isfinite(wide)) {
        return { 1, 0 };
    }
    const double gain = std::ldexp(1.0, std::clamp(-std::ilogb(wide) / 2, -120, 120));
    return { static_cast<float>(gain), static_cast<float>(wide * gain * gain) };
}

} // namespace gr::slm::dsp
#endif
