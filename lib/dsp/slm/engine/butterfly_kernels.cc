// SPDX-License-Identifier: GPL-3.0-or-later

#include "butterfly_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/engine/butterfly_kernels.cc"
#include <hwy/foreach_target.h>

#include "subblock_matrix-inl.h"

// A row continues past column L with further samples of the same signal. So the last vector of a
// row may overshoot without changing the peak, and L needs no tail loop.

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

template <int Lanes, class Butterfly>
void estimate(const subblock_matrices& shared,
              const butterfly_input* inputs,
              const int* candidates,
              int count,
              q15_vectors vectors,
              float unit,
              float* estimates)
{
    using math = q15_math<Lanes>;
    const subblock_matrices matrices = shared; // a copy that no store can alias
    for (int n = 0; n < count; n++) {
        const ptrdiff_t u = candidates[n];
        typename math::peak_tracker tracker;
        for (const int* offset = vectors.begin; offset != vectors.end; offset++) {
            Butterfly::template run<math>(
                matrices, inputs + u * matrices.rows, matrices.q15 + *offset, tracker);
        }
        estimates[u] = std::max(estimates[u], tracker.largest() * unit);
    }
}

template <int Lanes, class Butterfly>
float peak(const subblock_matrices& matrices, const butterfly_input* inputs, float limit)
{
    using math = float_math<Lanes>;
    typename math::peak_tracker tracker;
    for (int branch = 0; branch < matrices.branches; branch++) {
        for (int n = 0; n < matrices.columns; n += Lanes) {
            Butterfly::template run<math>(matrices, inputs, matrices.matrix(branch) + n, tracker);
            if (!hn::AllFalse(math::lane_tag, tracker.peak > splat<Lanes>(limit))) {
                return tracker.largest();
            }
        }
    }
    return tracker.largest();
}

template <int Lanes>
struct sample_writer {
    cvec_of<Lanes> gain;
    sample* out;
    int columns;

    HWY_INLINE void operator()(ptrdiff_t q, cvec_of<Lanes> x)
    {
        const auto y = mul(x, gain);
        hn::StoreInterleaved2(
            y.re, y.im, tag_of<Lanes>(), reinterpret_cast<float*>(out + q * columns));
    }
};

template <int Lanes, class Butterfly>
void synthesize(const subblock_matrices& matrices,
                const butterfly_input* inputs,
                int branch,
                sample gain,
                sample* out)
{
    sample_writer<Lanes> writer{ splat<Lanes>(gain), out, matrices.columns };
    const int last = std::max(0, matrices.columns - Lanes); // the last vector steps back
    for (int n = 0; n < matrices.columns; n += Lanes) {
        const int column = std::min(n, last);
        writer.out = out + column;
        Butterfly::template run<float_math<Lanes>>(
            matrices, inputs, matrices.matrix(branch) + column, writer);
    }
}

template <int Lanes, class Butterfly>
void synthesize_planes(const subblock_matrices& shared,
                       const butterfly_input* inputs,
                       int branch,
                       float* re,
                       float* im)
{
    const subblock_matrices matrices = shared; // a copy that no store can alias
    const ptrdiff_t columns = matrices.columns;
    for (int n = 0; n < columns; n += Lanes) {
        auto write = [&](ptrdiff_t q, cvec_of<Lanes> x)
                         HWY_ATTR { store(x, re + n + q * columns, im + n + q * columns); };
        Butterfly::template run<float_math<Lanes>>(
            matrices, inputs, matrices.matrix(branch) + n, write);
    }
}

template <int Lanes, class Q15Butterfly, class FloatButterfly>
butterfly_kernels kernels_of()
{
    return { Lanes,
             static_cast<int>(hn::MaxLanes(q15_math<Lanes>::lane_tag)),
             load_matrix<Lanes>,
             quantise<Lanes>,
             estimate<Lanes, Q15Butterfly>,
             peak<Lanes, FloatButterfly>,
             synthesize<Lanes, FloatButterfly>,
             synthesize_planes<Lanes, FloatButterfly> };
}

template <int Lanes, row_operation Operation, int Size = 2>
butterfly_kernels kernels_for(int rows, int shared_rows)
{
    // Floats see only a candidate or two, so they do without a version for signs.
    constexpr row_operation in_floats =
        Operation == row_operation::sign ? row_operation::rotate : Operation;
    // Fixed carriers are rare enough to leave their larger butterflies to the general code.
    constexpr int largest = Operation == row_operation::rotate_and_add_fixed ? 8 : max_radix;
    if constexpr (Size > largest) {
        return kernels_of<Lanes, nested_butterfly<Operation>, nested_butterfly<in_floats>>();
    } else if (rows == Size && shared_rows == 0) {
        // 32 rows of floats spill anyway, and unrolling them doubles the build time.
        using float_butterfly = std::conditional_t<(Size < max_radix),
                                                   unrolled_butterfly<Size, in_floats>,
                                                   nested_butterfly<in_floats>>;
        return kernels_of<Lanes, unrolled_butterfly<Size, Operation>, float_butterfly>();
    } else {
        return kernels_for<Lanes, Operation, 2 * Size>(rows, shared_rows);
    }
}

template <int Lanes>
butterfly_kernels kernels_for(int rows, int shared_rows, row_operation operation)
{
    switch (operation) {
    case row_operation::sign:
        return kernels_for<Lanes, row_operation::sign>(rows, shared_rows);
    case row_operation::rotate:
        return kernels_for<Lanes, row_operation::rotate>(rows, shared_rows);
    default:
        return kernels_for<Lanes, row_operation::rotate_and_add_fixed>(rows, shared_rows);
    }
}

} // namespace

butterfly_kernels choose(int rows, int columns, int shared_rows, row_operation operation)
{
    if constexpr (register_lanes > lanes) {
        if (columns >= 2 * register_lanes) {
            return kernels_for<register_lanes>(rows, shared_rows, operation);
        }
    }
    return kernels_for<lanes>(rows, shared_rows, operation);
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(choose);

butterfly_kernels
choose_butterfly_kernels(int rows, int columns, int shared_rows, row_operation operation)
{
    return HWY_DYNAMIC_DISPATCH(choose)(rows, columns, shared_rows, operation);
}

} // namespace gr::slm::dsp
#endif
