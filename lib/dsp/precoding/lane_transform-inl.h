// SPDX-License-Identifier: GPL-3.0-or-later

// An inverse DFT of any length in each vector lane, whose input and output are the caller's code.

#if defined(SLM_LANE_TRANSFORM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_LANE_TRANSFORM_INL_H
#undef SLM_LANE_TRANSFORM_INL_H
#else
#define SLM_LANE_TRANSFORM_INL_H
#endif

#include "dsp/fft_plan.h"
#include "dsp/slm/engine/butterfly-inl.h"
#include "dsp/slm/engine/vector_storage.h"

#include <optional>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! The floats in a row, which is a vector of real parts and then one of imaginary parts.
constexpr ptrdiff_t row_floats = ptrdiff_t{ 2 } * lanes;

HWY_INLINE cvec load_row(const float* rows, ptrdiff_t row)
{
    return load(rows + row * row_floats, rows + row * row_floats + lanes);
}

HWY_INLINE void store_row(cvec x, float* rows, ptrdiff_t row)
{
    store(x, rows + row * row_floats, rows + row * row_floats + lanes);
}

/*!
 * Powers of two from 64 on take a first and a last pass of radix 8, which run the caller's code
 * while the values are in registers, and any further passes in between. FFTW does the other
 * lengths.
 */
class lane_transform
{
public:
    explicit lane_transform(int length) : d_length(length)
    {
        if (!is_power_of_two(length) || length < outer * outer) {
            d_plan.emplace(length, fft_plan::inverse, lanes);
            return;
        }
        d_work = allocate_vectors<float>(length * row_floats);
        for (int block = 0; block < length / outer; block++) {
            d_first_inputs.push_back(bit_reverse(block, length / outer));
        }
        for (int size = outer; size < length;) {
            const int missing = length / outer / size;
            const int radix =
                missing == 1 || missing == 8 || missing > 16 ? 8 : std::min(missing, 4);
            d_passes.push_back({ size, radix, {} });
            for (int64_t column = 0; column < size; column++) {
                for (int block = 0; block < radix; block++) {
                    d_passes.back().twiddles.push_back(phasor(
                        angle_of(column * bit_reverse(block, radix), int64_t{ size } * radix)));
                }
            }
            size *= radix;
        }
    }

    //! Takes input k from read(k), and gives output n to visit(n, x), each once and in any order.
    template <class Read, class Visit>
    HWY_INLINE void run(const Read& read, Visit& visit)
    {
        if (d_plan) {
            run_plan(read, visit);
            return;
        }
        float* const work = d_work.get();
        const ptrdiff_t stride = d_length / outer;
        const int* const first_inputs = d_first_inputs.data();
        for (ptrdiff_t block = 0; block < stride; block++) {
            const ptrdiff_t first = first_inputs[block];
            unrolled_dft<math, outer>(
                [&](int r) HWY_ATTR { return read(first + bit_reverse(r, outer) * stride); },
                0,
                [&](int q, cvec x) HWY_ATTR { store_row(x, work, block * outer + q); });
        }
        if (d_passes.size() > 1) {
            run_inner_passes();
        }
        join<outer>(work, stride, d_passes.back().twiddles.data(), visit);
    }

private:
    using math = float_math<lanes>;
    static constexpr int outer = 8;

    //! Joins \p radix transforms of \p size points.
    struct pass {
        int size;
        int radix;
        std::vector<sample> twiddles;
    };

    template <int Radix, class Visit>
    static HWY_INLINE void
    join(const float* rows, ptrdiff_t size, const sample* twiddles, Visit& visit)
    {
        for (ptrdiff_t column = 0; column < size; column++, twiddles += Radix) {
            unrolled_dft<math, Radix>(
                [&](int r) HWY_ATTR {
                    const cvec x = load_row(rows, column + r * size);
                    return r == 0 ? x : mul(x, splat(twiddles[r]));
                },
                0,
                [&](int q, cvec x) HWY_ATTR { visit(column + q * size, x); });
        }
    }

    template <int Radix>
    HWY_INLINE void run_in_place(const pass& step)
    {
        const ptrdiff_t size = step.size;
        const sample* const twiddles = step.twiddles.data();
        for (ptrdiff_t first = 0; first < d_length; first += size * Radix) {
            float* const rows = d_work.get() + first * row_floats;
            auto keep = [rows](ptrdiff_t n, cvec x) HWY_ATTR { store_row(x, rows, n); };
            join<Radix>(rows, size, twiddles, keep);
        }
    }

    HWY_NOINLINE HWY_FLATTEN void run_inner_passes()
    {
        for (auto step = d_passes.begin(); step + 1 != d_passes.end(); ++step) {
            if (step->radix == 8) {
                run_in_place<8>(*step);
            } else if (step->radix == 4) {
                run_in_place<4>(*step);
            } else {
                run_in_place<2>(*step);
            }
        }
    }

    template <class Read, class Visit>
    HWY_INLINE void run_plan(const Read& read, Visit& visit)
    {
        for (ptrdiff_t k = 0; k < d_length; k++) {
            store(read(k), d_plan->in() + k * lanes);
        }
        d_plan->execute();
        const auto* const out = reinterpret_cast<const float*>(d_plan->out());
        const hn::RebindToSigned<tag_of<lanes>> indices;
        const auto starts = hn::Iota(indices, 0) * hn::Set(indices, 2 * d_length);
        for (ptrdiff_t n = 0; n < d_length; n++) {
            visit(n,
                  cvec(hn::GatherIndex(tag, out + 2 * n, starts),
                       hn::GatherIndex(tag, out + 2 * n + 1, starts)));
        }
    }

    int d_length;
    std::optional<fft_plan> d_plan;
    vector_storage<float> d_work;
    std::vector<int> d_first_inputs;
    std::vector<pass> d_passes;
};

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
