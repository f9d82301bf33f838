// SPDX-License-Identifier: GPL-3.0-or-later

#include "chain.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/engine/chain.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! out = x * factor, for a \p count that fills at least one vector.
void rotate_samples(const sample* x, const sample& factor, sample* out, int count)
{
#if HWY_TARGET == HWY_SCALAR
    std::transform(x, x + count, out, [factor](sample value) { return value * factor; });
#else
    const vec along = splat(factor.real());
    const vec across = hn::OddEven(splat(factor.imag()), splat(-factor.imag()));
    const auto rotate_vector = [&](int n) HWY_ATTR {
        const vec parts = hn::LoadU(tag, reinterpret_cast<const float*>(x + n));
        hn::StoreU(hn::MulAdd(parts, along, hn::Reverse2(tag, parts) * across),
                   tag,
                   reinterpret_cast<float*>(out + n));
    };
    const int last = count - lanes / 2; // the last vector steps back
    for (int n = 0; n < last; n += lanes / 2) {
        rotate_vector(n);
    }
    rotate_vector(last);
#endif
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(rotate_samples);

chain::chain(const candidate_table& table, const output_format& format)
    : d_length(format.samples(table.fft_len())), d_step(format.samples(1))
{
    if (table.kind() == index_kind::chained) {
        for (int p = 0; p < table.num_candidates(); p++) {
            d_phases.push_back(phasor(candidate_table::chain_phase(p)));
        }
        d_two_periods.resize(size_t{ 2 } * d_length);
    }
}

void chain::link(const symbol_batch& batch, size_t first, size_t count)
{
    const auto candidates = static_cast<int>(d_phases.size());
    for (size_t s = first; candidates > 0 && s < first + count; s++) {
        const int previous = (s == 0 ? batch.previous : batch.choices[s - 1].index) % candidates;
        int& index = batch.choices[s].index;
        if (previous > 0 && index < candidates) {
            sample* symbol = batch.samples + s * d_length;
            const int shift = previous * d_step;
            std::copy_n(symbol, shift, std::copy_n(symbol, d_length, d_two_periods.data()));
            HWY_DYNAMIC_DISPATCH(rotate_samples)
            (&d_two_periods[shift], d_phases[previous], symbol, d_length);
            index += candidates * previous;
        }
    }
}

} // namespace gr::slm::dsp
#endif
