// SPDX-License-Identifier: GPL-3.0-or-later

#include "butterfly_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/butterfly_kernels.cc"
#include <hwy/foreach_target.h>

#include "butterfly-inl.h"

// A row continues past column L with further samples of the same signal. So the last
// vector of a row may overshoot without changing the peak, and L needs no tail loop.

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

static_assert(lanes <= max_lanes);

namespace {

struct track_peak {
    vec peak;
    HWY_INLINE void operator()(int /*q*/, cvec x) { peak = hn::Max(peak, power(x)); }
};

struct write_samples {
    cvec gain;
    sample* out;
    ptrdiff_t columns;
    int count;
    HWY_INLINE void operator()(int q, cvec x) const
    {
        store_some(mul(x, gain), out + q * columns, count);
    }
};

//! Does every butterfly that has fixed rows alone as its inputs, in place.
void transform_fixed_rows(const butterfly_grid& grid, float* planes)
{
    for (int half = 1; 2 * half <= grid.fixed_rows; half *= 2) {
        const ptrdiff_t root_step = grid.rows / (2 * half);
        for (int first = 0; first + 2 * half <= grid.fixed_rows; first += 2 * half) {
            for (int q = 0; q < half; q++) {
                const cvec root = splat(grid.roots[q * root_step]);
                float* upper = planes + (first + q) * grid.stride;
                float* lower = upper + half * grid.stride;
                for (int n = 0; n < grid.columns; n += lanes) {
                    cvec a = load(upper + n, upper + n + grid.plane);
                    cvec b = load(lower + n, lower + n + grid.plane);
                    radix2(a, b, root);
                    store(a, upper + n, upper + n + grid.plane);
                    store(b, lower + n, lower + n + grid.plane);
                }
            }
        }
    }
}

//! \p Whole: L is a whole number of vectors.
template <bool Whole>
void load_rows(const butterfly_grid grid,
               const sample* subblocks,
               const float* twiddles,
               float* planes)
{
    const int columns = grid.columns;
    for (int r = 0; r < grid.rows; r++) {
        const int m = grid.subblock_of_row[r];
        const sample* from = subblocks + static_cast<ptrdiff_t>(m) * columns;
        const cvec period_turn = splat(grid.roots[m]);
        float* re = planes + r * grid.stride;
        float* im = re + grid.plane;
        for (int n = 0; n < columns; n += lanes, twiddles += ptrdiff_t{ 2 } * lanes) {
            const cvec x = mul(Whole ? load(from + n) : load_some(from + n, columns - n),
                               load(twiddles, twiddles + lanes));
            store(x, re + n, im + n);
            if (Whole && grid.periods > 1) {
                store(mul(x, period_turn), re + columns + n, im + columns + n);
            }
        }
        // Here each period must be written after the overshoot of the one before.
        for (int period = 1; !Whole && period < grid.periods; period++) {
            const cvec turn = splat(grid.roots[m * period % grid.rows]);
            const int start = period * columns;
            for (int n = 0; n < columns; n += lanes) {
                store(mul(load(re + n, im + n), turn), re + start + n, im + start + n);
            }
        }
    }
}

void load_grid(const butterfly_grid& grid,
               const sample* subblocks,
               const float* twiddles,
               float* planes)
{
    if (grid.columns % lanes == 0) {
        load_rows<true>(grid, subblocks, twiddles, planes);
    } else {
        load_rows<false>(grid, subblocks, twiddles, planes);
    }
    transform_fixed_rows(grid, planes);
}

template <class Butterfly>
void screen(const butterfly_grid& grid,
            const butterfly_input* inputs,
            int count,
            float* peaks)
{
    for (int j = 0; j < count; j++, inputs += grid.rows) {
        track_peak tracker{ splat(0.0F) };
        for (int n = 0; n < grid.screened; n += lanes) {
            Butterfly::run(grid, inputs, grid.data + n, tracker);
        }
        peaks[j] = max_lane(tracker.peak);
    }
}

template <class Butterfly>
float finish(const butterfly_grid& grid, const butterfly_input* inputs, float limit)
{
    track_peak tracker{ splat(0.0F) };
    const float* planes = grid.data;
    for (int phase = 0; phase < grid.phases; phase++, planes += 2 * grid.plane) {
        for (int n = phase == 0 ? grid.screened : 0; n < grid.columns; n += lanes) {
            Butterfly::run(grid, inputs, planes + n, tracker);
            if (!hn::AllFalse(tag, tracker.peak > splat(limit))) {
                return hwy::HighestValue<float>();
            }
        }
    }
    return max_lane(tracker.peak);
}

template <class Butterfly>
void synthesize(const butterfly_grid& grid,
                const butterfly_input* inputs,
                const float* planes,
                sample gain,
                sample* out)
{
    // The last vector steps back rather than overshoot, unless it is the only one.
    const int last = std::max(0, grid.columns - lanes);
    for (int n = 0; n < grid.columns; n += lanes) {
        const int column = std::min(n, last);
        write_samples writer{ splat(gain), out + column, grid.columns, grid.columns };
        Butterfly::run(grid, inputs, planes + column, writer);
    }
}

template <class Butterfly>
butterfly_kernels kernels_of()
{
    return {
        lanes, load_grid, screen<Butterfly>, finish<Butterfly>, synthesize<Butterfly>
    };
}

template <bool Signs, int Size = 2>
butterfly_kernels kernels_for(int rows, int fixed_rows)
{
    if constexpr (Size > max_radix) {
        return kernels_of<nested_butterfly<Signs>>();
    } else if (rows == Size && fixed_rows == 0) {
        return kernels_of<unrolled_butterfly<Size, Signs>>();
    } else {
        return kernels_for<Signs, 2 * Size>(rows, fixed_rows);
    }
}

} // namespace

butterfly_kernels choose(int rows, int fixed_rows, bool signs_only)
{
    return signs_only ? kernels_for<true>(rows, fixed_rows)
                      : kernels_for<false>(rows, fixed_rows);
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(choose);

butterfly_kernels choose_butterfly_kernels(int rows, int fixed_rows, bool signs_only)
{
    return HWY_DYNAMIC_DISPATCH(choose)(rows, fixed_rows, signs_only);
}

} // namespace gr::slm::dsp
#endif
