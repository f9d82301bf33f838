// SPDX-License-Identifier: GPL-3.0-or-later

// Fills a butterfly_grid from a symbol's subblocks.

#if defined(SLM_GRID_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_GRID_INL_H
#undef SLM_GRID_INL_H
#else
#define SLM_GRID_INL_H
#endif

#include "butterfly-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! Does every butterfly that has fixed rows alone as its inputs, in place.
inline void transform_fixed_rows(const butterfly_grid& grid, float* sheet)
{
    for (int half = 1; 2 * half <= grid.fixed_rows; half *= 2) {
        const ptrdiff_t root_step = grid.rows / (2 * half);
        for (int first = 0; first + 2 * half <= grid.fixed_rows; first += 2 * half) {
            for (int q = 0; q < half; q++) {
                const turn root = grid.roots[q * root_step];
                float* upper = sheet + (first + q) * grid.stride;
                float* lower = upper + half * grid.stride;
                for (int n = 0; n < grid.columns; n += lanes) {
                    cvec a = load(upper + n, upper + n + grid.plane);
                    cvec b = load(lower + n, lower + n + grid.plane);
                    radix2(a, b, exact::turned(b, root));
                    store(a, upper + n, upper + n + grid.plane);
                    store(b, lower + n, lower + n + grid.plane);
                }
            }
        }
    }
}

//! \p Whole: L is a whole number of vectors.
template <int Lanes, bool Whole>
void load_rows(const butterfly_grid grid,
               const sample* subblocks,
               const float* twiddles,
               float* sheet)
{
    const int columns = grid.columns;
    const auto root = [&](int q) HWY_ATTR {
        return splat<Lanes>({ grid.roots[q].re, grid.roots[q].im });
    };
    for (int r = 0; r < grid.rows; r++) {
        const int m = grid.subblock_of_row[r];
        const sample* from = subblocks + static_cast<ptrdiff_t>(m) * columns;
        const auto period_turn = root(m);
        float* re = sheet + r * grid.stride;
        float* im = re + grid.plane;
        for (int n = 0; n < columns; n += Lanes, twiddles += ptrdiff_t{ 2 } * Lanes) {
            const auto x =
                mul(Whole ? load<Lanes>(from + n) : load_some<Lanes>(from + n, columns - n),
                    load<Lanes>(twiddles, twiddles + Lanes));
            store(x, re + n, im + n);
            if (Whole && grid.periods > 1) {
                store(mul(x, period_turn), re + columns + n, im + columns + n);
            }
        }
        // Here each period must be written after the overshoot of the one before.
        for (int period = 1; !Whole && period < grid.periods; period++) {
            const auto factor = root(m * period % grid.rows);
            const int start = period * columns;
            for (int n = 0; n < columns; n += Lanes) {
                store(mul(load<Lanes>(re + n, im + n), factor), re + start + n, im + start + n);
            }
        }
    }
}

template <int Lanes>
void load_sheet(const butterfly_grid& grid,
                const sample* subblocks,
                const float* twiddles,
                float* sheet)
{
    if (grid.columns % Lanes == 0) {
        load_rows<Lanes, true>(grid, subblocks, twiddles, sheet);
    } else {
        load_rows<Lanes, false>(grid, subblocks, twiddles, sheet);
    }
    transform_fixed_rows(grid, sheet);
}

//! Rounds gain * x to 16 bits. Values beyond full scale wrap around.
inline void quantise(const butterfly_grid& shared, float gain)
{
    const butterfly_grid grid = shared; // a copy that no store can alias
    constexpr int step = wide::columns;
    const tag_of<step> floats;
    const hn::RebindToUnsigned<decltype(floats)> words;
    // Adding 1.5 * 2^23 leaves the nearest integer in the low bits of a float.
    const auto rounded = [&](const float* x) HWY_ATTR {
        return hn::BitCast(
            words, hn::MulAdd(hn::LoadU(floats, x), splat<step>(gain), splat<step>(12582912.0F)));
    };
    for (int r = 0; r < 2 * grid.rows * grid.coarse_count; r++) {
        const float* from = grid.sheets + r * grid.stride;
        float* to = grid.coarse_sheets + r * grid.stride;
#pragma GCC unroll 2
        for (int n = 0; n < grid.coarse_reach; n += step) {
            const auto low = rounded(from + n);
            const auto high = rounded(from + n + grid.pair_step);
            hn::StoreU(hn::BitCast(floats,
                                   hn::OrAnd(hn::ShiftLeft<16>(high), low, hn::Set(words, 0xffff))),
                       floats,
                       to + n);
        }
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
