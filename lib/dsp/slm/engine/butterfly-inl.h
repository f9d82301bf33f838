// SPDX-License-Identifier: GPL-3.0-or-later

// An M-point inverse DFT in each vector lane, in either number format.

#if defined(SLM_BUTTERFLY_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_BUTTERFLY_INL_H
#undef SLM_BUTTERFLY_INL_H
#else
#define SLM_BUTTERFLY_INL_H
#endif

#include "arithmetic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! The largest butterfly that is unrolled at compile time.
constexpr int max_radix = 32;

//! Sets a and b to a + \p rotated and a - \p rotated.
template <class Value>
HWY_INLINE void radix2(Value& a, Value& b, Value rotated)
{
    b = { a.re - rotated.re, a.im - rotated.im };
    a = { a.re + rotated.re, a.im + rotated.im };
}

//! Collects the outputs of a DFT in an array.
template <class Math>
struct output_array {
    typename Math::value* x;
    HWY_INLINE void operator()(int q, typename Math::value y) const { x[q] = Math::settled(y); }
};

//! Joins two DFTs of half the size, and calls visit(q, y) with each output from \p Q on.
template <class Math, int Size, int Q = 0, class Visit>
HWY_INLINE void join_halves(const typename Math::value* x, Visit&& visit)
{
    if constexpr (Q < Size / 2) {
        auto a = x[Q];
        auto b = x[Q + Size / 2];
        if constexpr (Q == 0) {
            radix2(a, b, b);
        } else if constexpr (4 * Q == Size) {
            const auto odd = b;
            b = { a.re + odd.im, a.im - odd.re };
            a = { a.re - odd.im, a.im + odd.re };
        } else {
            radix2(a, b, Math::template rotated<Q * max_radix / Size>(b));
        }
        visit(Q, a);
        visit(Q + Size / 2, b);
        join_halves<Math, Size, Q + 1>(x, visit);
    }
}

/*!
 * The DFT of read(first) to read(first + Size - 1), which are in bit-reversed order. It calls
 * visit(q, y) as soon as output q is ready, which frees its registers.
 */
template <class Math, int Size, class Read, class Visit>
HWY_INLINE void unrolled_dft(const Read& read, int first, Visit&& visit)
{
    if constexpr (Size == 1) {
        visit(0, read(first));
    } else {
        typename Math::value x[Size];
        unrolled_dft<Math, Size / 2>(read, first, output_array<Math>{ x });
        unrolled_dft<Math, Size / 2>(read, first + Size / 2, output_array<Math>{ x + Size / 2 });
        join_halves<Math, Size>(x, visit);
    }
}

/*!
 * Reads the rows of a matrix from \p first on, each shifted and rotated as one candidate requires.
 * \p FromRow0 says that \p first is 0.
 */
template <class Math, row_operation Operation, bool FromRow0>
struct candidate_rows {
    const typename Math::element* re;
    const typename Math::element* im;
    const butterfly_input* inputs;
    ptrdiff_t fixed_offset;
    ptrdiff_t stride;

    HWY_INLINE candidate_rows(const subblock_matrices& matrices,
                              const butterfly_input* inputs,
                              const typename Math::element* re,
                              int first)
        : re(re),
          im(matrices.imaginary(re)),
          inputs(inputs + first),
          fixed_offset((matrices.rows + first) * matrices.stride),
          stride(matrices.stride)
    {
    }

    HWY_INLINE typename Math::value operator()(int r) const
    {
        const auto x = Math::read(re, im, inputs[r].offset);
        if constexpr (Operation == row_operation::rotate_and_add_fixed) {
            return Math::settled(plus(Math::rotated(x, inputs[r].constant),
                                      Math::read(re, im, fixed_offset + r * stride)));
        } else if (FromRow0 && r == 0) {
            return x;
        } else {
            return Operation == row_operation::sign ? Math::signed_by(x, inputs[r].constant)
                                                    : Math::rotated(x, inputs[r].constant);
        }
    }
};

//! A butterfly of up to max_radix rows, held in registers as far as they go.
template <int Size, row_operation Operation>
struct unrolled_butterfly {
    //! Calls visit(q, x) with each output q of the columns that start at \p re.
    template <class Math, class Visit>
    static HWY_INLINE void run(const subblock_matrices& matrices,
                               const butterfly_input* inputs,
                               const typename Math::element* re,
                               Visit& visit)
    {
        // Hides that the constants are the same in every column. The compiler would hoist them all
        // out of the loop and spill them, which a short loop never pays back.
        asm volatile("" : "+r"(inputs));
        unrolled_dft<Math, Size>(
            candidate_rows<Math, Operation, true>(matrices, inputs, re, 0), 0, visit);
    }
};

//! A butterfly of any size, which expects the shared rows to be transformed already.
template <row_operation Operation>
struct nested_butterfly {
    template <class Math, class Visit>
    static HWY_INLINE void run(const subblock_matrices& matrices,
                               const butterfly_input* inputs,
                               const typename Math::element* re,
                               Visit& visit)
    {
        const int half = matrices.rows / 2;
        transform<Math>(matrices, inputs, re, 0, half);
        transform<Math>(matrices, inputs, re, half, half);
        const auto* x = reinterpret_cast<typename Math::value*>(matrices.scratch);
        for (int q = 0; q < half; q++) {
            auto a = x[q];
            auto b = x[q + half];
            radix2(a, b, Math::rotated(b, matrices.roots[q]));
            visit(q, a);
            visit(q + half, b);
        }
    }

private:
    //! Transforms \p size rows from \p first into the same rows of the scratch.
    template <class Math>
    static void transform(const subblock_matrices& matrices,
                          const butterfly_input* inputs,
                          const typename Math::element* re,
                          int first,
                          int size)
    {
        auto* x = reinterpret_cast<typename Math::value*>(matrices.scratch) + first;
        if (first + size <= matrices.shared_rows) {
            for (int q = 0; q < size; q++) {
                x[q] = Math::read(re, matrices.imaginary(re), (first + q) * matrices.stride);
            }
        } else if (first >= matrices.shared_rows && size <= max_radix) {
            leaf<Math, max_radix>({ matrices, inputs, re, first }, size, x);
        } else {
            const int half = size / 2;
            const ptrdiff_t root_step = matrices.rows / size;
            transform<Math>(matrices, inputs, re, first, half);
            transform<Math>(matrices, inputs, re, first + half, half);
            for (int q = 0; q < half; q++) {
                radix2(
                    x[q], x[q + half], Math::rotated(x[q + half], matrices.roots[q * root_step]));
            }
        }
    }

    template <class Math, int Size>
    static void leaf(candidate_rows<Math, Operation, false> rows,
                     int size,
                     typename Math::value* HWY_RESTRICT x)
    {
        if (size == Size) {
            unrolled_dft<Math, Size>(rows, 0, output_array<Math>{ x });
        } else if constexpr (Size > 1) {
            leaf<Math, Size / 2>(rows, size, x);
        }
    }
};

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
