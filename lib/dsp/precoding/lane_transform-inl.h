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
#include "lane_arithmetic-inl.h"

#include <optional>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

/*!
 * Powers of two from 64 on take a first and a last pass of radix 8, which run the caller's code
 * while the values are in registers, and any further passes in between. FFTW does the other
 * lengths.
 */
template <class Math>
class lane_transform
{
public:
    using element = typename Math::element;
    using value = typename Math::value;

    //! Any other length needs floats.
    static bool has_own_passes(int length)
    {
        return is_power_of_two(length) && length >= outer * outer;
    }

    explicit lane_transform(int length) : d_length(length)
    {
        if (!has_own_passes(length)) {
            d_plan.emplace(length, fft_plan::inverse, lanes);
            return;
        }
        d_work = allocate_vectors<element>(length * row_len);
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
                    d_passes.back().twiddles.emplace_back(
                        angle_of(column * bit_reverse(block, radix), int64_t{ size } * radix));
                }
            }
            size *= radix;
        }
    }

    //! Takes input k from read(k), and gives output n to visit(n, x), each once and in any order.
    template <class Read, class Visit>
    HWY_INLINE void run(const Read& read, Visit& visit)
    {
        if constexpr (std::is_same_v<element, float>) {
            if (d_plan) {
                run_plan(read, visit);
                return;
            }
        }
        element* const work = d_work.get();
        const ptrdiff_t stride = d_length / outer;
        const int* const first_inputs = d_first_inputs.data();
        for (ptrdiff_t block = 0; block < stride; block++) {
            const ptrdiff_t first = first_inputs[block];
            unrolled_dft<Math, outer>(
                [&](int r) HWY_ATTR { return read(first + bit_reverse(r, outer) * stride); },
                0,
                [&](int q, value x) HWY_ATTR { store_row<Math>(x, work, block * outer + q); });
        }
        if (d_passes.size() > 1) {
            run_inner_passes();
        }
        join<outer>(work, stride, d_passes.back().twiddles.data(), visit);
    }

private:
    static constexpr ptrdiff_t row_len = 2 * Math::width;
    static constexpr int outer = 8;

    //! Joins \p radix transforms of \p size points.
    struct pass {
        int size;
        int radix;
        std::vector<rotation> twiddles;
    };

    template <int Radix, class Visit>
    static HWY_INLINE void
    join(const element* rows, ptrdiff_t size, const rotation* twiddles, Visit& visit)
    {
        for (ptrdiff_t column = 0; column < size; column++, twiddles += Radix) {
            unrolled_dft<Math, Radix>(
                [&](int r) HWY_ATTR {
                    const value x = load_row<Math>(rows, column + r * size);
                    return r == 0 ? x : Math::settled(Math::rotated(x, twiddles[r]));
                },
                0,
                [&](int q, value x) HWY_ATTR { visit(column + q * size, x); });
        }
    }

    template <int Radix>
    HWY_INLINE void run_in_place(const pass& step)
    {
        const ptrdiff_t size = step.size;
        const rotation* const twiddles = step.twiddles.data();
        for (ptrdiff_t first = 0; first < d_length; first += size * Radix) {
            element* const rows = d_work.get() + first * row_len;
            auto keep = [rows](ptrdiff_t n, value x) HWY_ATTR { store_row<Math>(x, rows, n); };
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
    vector_storage<element> d_work;
    std::vector<int> d_first_inputs;
    std::vector<pass> d_passes;
};

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
