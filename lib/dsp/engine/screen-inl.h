// SPDX-License-Identifier: GPL-3.0-or-later

// The first look at all candidates of a symbol.

#if defined(SLM_SCREEN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_SCREEN_INL_H
#undef SLM_SCREEN_INL_H
#else
#define SLM_SCREEN_INL_H
#endif

#include "butterfly-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! The maximum of each run of \p Count lanes in \p Count trackers, as one vector.
template <int Count, class Tracker>
HWY_INLINE auto maxima(const Tracker* trackers)
{
    if constexpr (Count == 1) {
        return trackers->words();
    } else {
#if HWY_TARGET != HWY_SCALAR
        const auto low = maxima<Count / 2>(trackers);
        const auto high = maxima<Count / 2>(trackers + Count / 2);
        const hn::DFromV<decltype(trackers->words())> floats;
        return hn::Max(hn::ConcatEven(floats, high, low), hn::ConcatOdd(floats, high, low));
#endif
    }
}

//! \p Together: the candidates that one run of the butterfly covers, which divide \p count.
template <class Butterfly, class Math, int Together = 1>
void screen(const butterfly_grid& grid,
            const butterfly_input* inputs,
            int count,
            bound_scale scale,
            float* bounds)
{
    const float* sheet = std::is_same_v<Math, exact> ? grid.sheets : grid.coarse_sheets;
    // One vector of bounds at a time, which needs far fewer shuffles than each on its own.
    constexpr int group = Math::columns;
    constexpr int step = group / Together;
    for (int first = 0; first < count; first += group) {
        const int size = std::min(group, count - first);
        typename Math::peak_tracker trackers[step];
        for (int n = 0; n < grid.screened; n += step) {
            for (int j = 0; j < size; j += Together) {
                auto tracker = trackers[j / Together];
                Butterfly::template run<Math>(grid,
                                              inputs +
                                                  static_cast<ptrdiff_t>(first + j) * grid.rows,
                                              sheet + n,
                                              tracker);
                trackers[j / Together] = tracker;
            }
        }
        const auto found =
            (maxima<step>(trackers) - splat<group>(scale.margin)) * splat<group>(scale.unit);
        store_floats(found, bounds + first, size);
    }
}

#if HWY_MAX_BYTES >= 64

//! The butterflies of two neighbouring candidates, in the halves of 512-bit vectors.
template <int Size>
struct twin_butterfly {
    template <class Math, class Visit>
    static HWY_INLINE void
    run(const butterfly_grid& grid, const butterfly_input* inputs, const float* re, Visit& visit)
    {
        wide::value x[Size];
        unrolled_dft<wide, Size>(twin_butterfly{ re, re + grid.plane, inputs }, 0, x);
#pragma GCC unroll 16
        for (int q = 0; q < Size; q++) {
            visit(q, x[q]);
        }
    }

    //! Row \p r of both, shifted and turned.
    HWY_INLINE wide::value operator()(int r) const
    {
        const butterfly_input& a = inputs[r];
        const butterfly_input& b = inputs[r + Size];
        const coarse::value low = coarse::read(re + a.offset, im + a.offset);
        const coarse::value high = coarse::read(re + b.offset, im + b.offset);
        const wide::value x{ hn::Combine(wide::tag16, high.re, low.re),
                             hn::Combine(wide::tag16, high.im, low.im) };
        return r == 0 ? x
                      : wide::product(x,
                                      halves(a.constant.re16, b.constant.re16),
                                      halves(a.constant.im16, b.constant.im16));
    }

    static HWY_INLINE wide::lane_vector halves(int32_t low, int32_t high)
    {
        const hn::Repartition<int32_t, wide::lane_tag> words;
        return hn::BitCast(wide::tag16,
                           hn::IfThenElse(hn::FirstN(words, max_lanes),
                                          hn::Set(words, low),
                                          hn::Set(words, high)));
    }

    const float* re;
    const float* im;
    const butterfly_input* inputs;
};

template <int Size>
void screen_twins(const butterfly_grid& grid,
                  const butterfly_input* inputs,
                  int count,
                  bound_scale scale,
                  float* bounds)
{
    const int paired = count / 2 * 2;
    screen<twin_butterfly<Size>, wide, 2>(grid, inputs, paired, scale, bounds);
    if (paired < count) {
        screen<unrolled_butterfly<Size, false>, coarse>(
            grid, inputs + ptrdiff_t{ Size } * paired, 1, scale, bounds + paired);
    }
}

#endif

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
