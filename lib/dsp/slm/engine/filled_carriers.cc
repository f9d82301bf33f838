// SPDX-License-Identifier: GPL-3.0-or-later

#include "filled_carriers.h"

#include "dsp/slm/tables/nearly_empty.h"
#include "fixed_carriers.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/engine/filled_carriers.cc"
#include <hwy/foreach_target.h>

#include "transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

int count_nonzero(const sample* x, int count)
{
    int nonzero = 0;
    ptrdiff_t n = 0;
#if HWY_TARGET != HWY_SCALAR
    const hn::RebindToSigned<tag_of<lanes>> words;
    auto minus_zeros = hn::Zero(words);
#pragma GCC unroll 2
    for (; n + lanes <= count; n += lanes) {
        const cvec parts = load_unordered(x + n);
        const auto zero = hn::Or(parts.re, parts.im) == hn::Zero(tag);
        minus_zeros += hn::BitCast(words, hn::VecFromMask(tag, zero));
    }
    nonzero = static_cast<int>(n) + hn::GetLane(hn::SumOfLanes(words, minus_zeros));
#endif
    for (; n < count; n++) {
        nonzero += static_cast<int>(x[n] != sample{});
    }
    return nonzero;
}

void drop_weak_carriers(const sample* x, int count, float gain, float floor, sample* out)
{
    int n = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; n + lanes / 2 <= count; n += lanes / 2) {
        const vec parts = hn::LoadU(tag, reinterpret_cast<const float*>(x + n)) * splat(gain);
        const vec squares = parts * parts;
        const auto weak = squares + hn::Reverse2(tag, squares) < splat(floor);
        hn::StoreU(hn::IfThenZeroElse(weak, parts), tag, reinterpret_cast<float*>(out + n));
    }
#endif
    for (; n < count; n++) {
        out[n] = std::norm(x[n] * gain) < floor ? 0 : x[n] * gain;
    }
}

auto nonzero_counter() { return &count_nonzero; }

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(nonzero_counter);
HWY_EXPORT(drop_weak_carriers);

void drop_weak_carriers(const sample* x, int count, float gain, float floor, sample* out)
{
    HWY_DYNAMIC_DISPATCH(drop_weak_carriers)(x, count, gain, floor, out);
}

filled_carriers::filled_carriers(const candidate_table& table, bool shift)
    : d_count_nonzero(HWY_DYNAMIC_DISPATCH(nonzero_counter)()),
      d_fft_len(table.fft_len()),
      d_dc_position(shift ? d_fft_len / 2 : 0),
      d_sampled(std::min(round_up(d_fft_len / 3 + 2, max_lanes), d_fft_len / 2)),
      d_enough(0),
      d_fixed_positions(fixed_positions(table, shift))
{
    while (is_nearly_empty(d_enough, d_fft_len, d_fft_len)) {
        d_enough++;
    }
    const std::vector<int>& fixed = table.fixed_bins();
    d_enough +=
        static_cast<int>(std::lower_bound(fixed.begin(), fixed.end(), d_sampled) - fixed.begin());
}

int filled_carriers::count(const sample* symbol) const
{
    int filled = d_count_nonzero(symbol, d_fft_len);
    for (const int position : d_fixed_positions) {
        filled -= static_cast<int>(symbol[position] != sample{});
    }
    return filled;
}

bool filled_carriers::count_all_and_decide(const sample* symbol, const sample* before) const
{
    const int filled = count(symbol);
    return is_nearly_empty(filled, d_fft_len, d_fft_len) &&
           is_nearly_empty(filled, before ? count(before) : 0, d_fft_len);
}

} // namespace gr::slm::dsp
#endif
