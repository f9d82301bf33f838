// SPDX-License-Identifier: GPL-3.0-or-later

// Fills the subblock_matrices from a symbol's subblocks.

#if defined(SLM_SUBBLOCK_MATRIX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_SUBBLOCK_MATRIX_INL_H
#undef SLM_SUBBLOCK_MATRIX_INL_H
#else
#define SLM_SUBBLOCK_MATRIX_INL_H
#endif

#include "butterfly-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! Computes, in place, every butterfly whose inputs are all shared rows.
template <int Lanes>
void transform_shared_rows(const subblock_matrices& matrices, float* matrix)
{
    const ptrdiff_t plane = matrices.plane;
    for (int half = 1; 2 * half <= matrices.shared_rows; half *= 2) {
        const ptrdiff_t root_step = matrices.rows / (2 * half);
        for (int first = 0; first + 2 * half <= matrices.shared_rows; first += 2 * half) {
            for (int q = 0; q < half; q++) {
                const rotation root = matrices.roots[q * root_step];
                float* upper = matrix + (first + q) * matrices.stride;
                float* lower = upper + half * matrices.stride;
                for (int n = 0; n < matrices.columns; n += Lanes) {
                    auto a = load<Lanes>(upper + n, upper + n + plane);
                    auto b = load<Lanes>(lower + n, lower + n + plane);
                    radix2(a, b, float_math<Lanes>::rotated(b, root));
                    store(a, upper + n, upper + n + plane);
                    store(b, lower + n, lower + n + plane);
                }
            }
        }
    }
}

//! \p Whole says that L is a whole number of vectors.
template <int Lanes, bool Whole>
float load_rows(const subblock_matrices matrices,
                const sample* subblocks,
                const float* twiddles,
                int branch)
{
    using math = float_math<Lanes>;
    const int columns = matrices.columns;
    const int covered = round_up(columns, Lanes);
    const int fft_len = matrices.rows * columns;
    auto energy = splat<Lanes>(0.0F);
    for (ptrdiff_t r = 0; r < matrices.rows; r++, twiddles += ptrdiff_t{ 2 } * covered) {
        const int m = matrices.subblock_of_row[r];
        // A last vector may run on into the next subblock. Its twiddles are zero there.
        const auto twiddled = [&](ptrdiff_t n) HWY_ATTR {
            const int position = m * columns + static_cast<int>(n);
            return mul(Whole ? load<Lanes>(subblocks + position)
                             : load_some<Lanes>(subblocks + position, fft_len - position),
                       load<Lanes>(twiddles + 2 * n, twiddles + 2 * n + Lanes));
        };
        float* re = matrices.matrix(branch) + r * matrices.stride;
        float* im = re + matrices.plane;
        float* row_peak = matrices.row_peaks + r * Lanes;
        auto peak = branch > 0 ? hn::LoadU(math::lane_tag, row_peak) : splat<Lanes>(0.0F);
        const rotation per_period = matrices.roots[m];
        const int shift = matrices.largest_shift[r];
        cvec_of<Lanes> x = splat<Lanes>(sample{});
        for (int n = 0; n < columns; n += Lanes) {
            x = twiddled(n);
            const auto power = squared_magnitude(x);
            peak = hn::Max(peak, power);
            energy += power;
            store(x, re + n, im + n);
            if (Whole && n < shift) {
                store(math::rotated(x, per_period), re + columns + n, im + columns + n);
            }
        }
        hn::StoreU(peak, math::lane_tag, row_peak);
        // Here each period must be written after the overshoot of the one before.
        for (int period = 1; !Whole && period * columns < shift + covered; period++) {
            const rotation factor = matrices.roots[m * period & (matrices.rows - 1)];
            const int start = period * columns;
            for (int n = 0; n < std::min(columns, shift + covered - start); n += Lanes) {
                const auto first_period = n + Lanes < columns ? twiddled(n) : x;
                store(math::rotated(first_period, factor), re + start + n, im + start + n);
            }
        }
    }
    return hn::GetLane(hn::SumOfLanes(math::lane_tag, energy));
}

template <int Lanes>
float load_matrix(const subblock_matrices& matrices,
                  const sample* subblocks,
                  const float* twiddles,
                  int branch)
{
    const float energy = matrices.columns % Lanes == 0
                             ? load_rows<Lanes, true>(matrices, subblocks, twiddles, branch)
                             : load_rows<Lanes, false>(matrices, subblocks, twiddles, branch);
    transform_shared_rows<Lanes>(matrices, matrices.matrix(branch));
    return energy;
}

template <int Lanes>
float quantise(const subblock_matrices& shared, float range)
{
    const subblock_matrices matrices = shared; // a copy that no store can alias
    const tag_of<Lanes> floats;
    float largest_sum = 0;
    for (ptrdiff_t r = 0; r < matrices.stored_rows; r++) {
        const auto powers = hn::LoadU(floats, matrices.row_peaks + r * Lanes);
        largest_sum += std::sqrt(hn::GetLane(hn::MaxOfLanes(floats, powers)));
    }
    const auto gain = splat<Lanes>(range / largest_sum);
    for (ptrdiff_t matrix = 0; matrix < matrices.q15_count; matrix++) {
        for (ptrdiff_t r = 0; r < matrices.stored_rows; r++) {
            const ptrdiff_t first = 2 * matrices.plane * matrix + r * matrices.stride;
            const ptrdiff_t end = first + matrices.largest_shift[r] + matrices.q15_columns;
            for (ptrdiff_t n = first; n < end; n += Lanes) {
                for (const ptrdiff_t word : { n, n + matrices.plane }) {
                    const float* from = matrices.floats + word;
                    q15_math<Lanes>::store_pairs(hn::LoadU(floats, from),
                                                 hn::LoadU(floats, from + matrices.pair_distance),
                                                 gain,
                                                 matrices.q15 + 2 * word);
                }
            }
        }
    }
    return largest_sum / range;
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
