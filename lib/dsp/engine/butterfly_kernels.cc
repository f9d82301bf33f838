// SPDX-License-Identifier: GPL-3.0-or-later

#include "butterfly_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/engine/butterfly_kernels.cc"
#include <hwy/foreach_target.h>

#include "grid-inl.h"
#include "screen-inl.h"

// A row continues past column L with further samples of the same signal. So the last vector of a
// row may overshoot without changing the peak, and L needs no tail loop.

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

template <class Butterfly, class Math>
float finish(const butterfly_grid& grid, const butterfly_input* inputs, int16_t limit)
{
    typename Math::peak_tracker tracker{};
    const float* sheet = grid.coarse_sheets;
    for (int s = 0; s < grid.coarse_count; s++, sheet += 2 * grid.plane) {
        for (int n = s == 0 ? grid.screened : 0; n < grid.coarse_columns; n += Math::columns) {
            Butterfly::template run<Math>(grid, inputs, sheet + n, tracker);
            if (!hn::AllFalse(Math::tag16, tracker.peak > hn::Set(Math::tag16, limit))) {
                return static_cast<float>(limit + 1);
            }
        }
    }
    return tracker.largest();
}

template <class Butterfly>
float peak(const butterfly_grid& grid, const butterfly_input* inputs, int first_phase, float limit)
{
    exact::peak_tracker tracker{};
    for (int phase = first_phase; phase < grid.phases; phase++) {
        const float* sheet = grid.sheets + 2 * grid.plane * phase;
        for (int n = 0; n < grid.columns; n += lanes) {
            Butterfly::template run<exact>(grid, inputs, sheet + n, tracker);
            if (!hn::AllFalse(tag, tracker.peak > splat(limit))) {
                return tracker.largest();
            }
        }
    }
    return tracker.largest();
}

//! \p Whole: a row fills at least one vector.
template <bool Whole>
struct sample_writer {
    exact::peak_tracker tracker;
    cvec gain;
    sample* out;
    int columns;

    HWY_INLINE void operator()(ptrdiff_t q, cvec x)
    {
        tracker(0, x);
        store_some(mul(x, gain), out + q * columns, Whole ? lanes : columns);
    }
};

template <class Butterfly>
float synthesize(const butterfly_grid& grid,
                 const butterfly_input* inputs,
                 const float* sheet,
                 sample gain,
                 sample* out)
{
    if (grid.columns < lanes) {
        sample_writer<false> writer{ {}, splat(gain), out, grid.columns };
        nested_butterfly<false>::run<exact>(grid, inputs, sheet, writer);
        return writer.tracker.largest();
    }
    sample_writer<true> writer{ {}, splat(gain), out, grid.columns };
    for (int n = 0; n < grid.columns; n += lanes) {
        const int column = std::min(n, grid.columns - lanes); // the last vector steps back
        writer.out = out + column;
        Butterfly::template run<exact>(grid, inputs, sheet + column, writer);
    }
    return writer.tracker.largest();
}

//! Floats see only a candidate or two, so they do without a version for signs.
template <class Coarse, class Exact>
butterfly_kernels kernels_of()
{
    return { lanes,
             load_sheet<lanes>,
             quantise,
             screen<Coarse, coarse>,
             screen<Exact, exact>,
             finish<Coarse, coarse>,
             peak<Exact>,
             synthesize<Exact> };
}

template <bool Signs, int Size = 2>
butterfly_kernels kernels_for(int rows, int columns, int fixed_rows)
{
    if constexpr (Size > max_radix) {
        return kernels_of<nested_butterfly<Signs>, nested_butterfly<false>>();
    } else if (rows == Size && fixed_rows == 0) {
        // 32 rows of floats spill anyway, and unrolling them doubles the build time.
        using exact_butterfly = std::conditional_t<(Size < max_radix),
                                                   unrolled_butterfly<Size, false>,
                                                   nested_butterfly<false>>;
        butterfly_kernels kernels = kernels_of<unrolled_butterfly<Size, Signs>, exact_butterfly>();
#if HWY_MAX_BYTES >= 64
        // In shorter rows, whole registers would stop a loser too late.
        if (columns >= 4 * wide::columns) {
            kernels.lanes = wide::columns;
            kernels.load = load_sheet<wide::columns>;
            kernels.screen = screen<unrolled_butterfly<Size, Signs>, wide>;
            kernels.finish = finish<unrolled_butterfly<Size, Signs>, wide>;
        } else if constexpr (!Signs && Size < max_radix) {
            kernels.screen = screen_twins<Size>;
        }
#endif
        return kernels;
    } else {
        return kernels_for<Signs, 2 * Size>(rows, columns, fixed_rows);
    }
}

} // namespace

butterfly_kernels choose(int rows, int columns, int fixed_rows, bool signs_only)
{
    return signs_only ? kernels_for<true>(rows, columns, fixed_rows)
                      : kernels_for<false>(rows, columns, fixed_rows);
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

namespace {

int32_t q15_twice(double x)
{
    const auto half = static_cast<uint16_t>(
        std::clamp<long>(std::lround(x * (full_scale + 1)), -full_scale, full_scale));
    return static_cast<int32_t>(half * 0x10001U);
}

} // namespace

turn::turn(double angle)
    : re(static_cast<float>(std::cos(angle))),
      im(static_cast<float>(std::sin(angle))),
      re16(q15_twice(re)),
      im16(q15_twice(im))
{
}

HWY_EXPORT(choose);

butterfly_kernels choose_butterfly_kernels(int rows, int columns, int fixed_rows, bool signs_only)
{
    return HWY_DYNAMIC_DISPATCH(choose)(rows, columns, fixed_rows, signs_only);
}

} // namespace gr::slm::dsp
#endif
