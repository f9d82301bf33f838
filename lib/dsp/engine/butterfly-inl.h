// SPDX-License-Identifier: GPL-3.0-or-later

// An M-point inverse DFT down each of a vector of columns, in either number format.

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

//! Sets a and b to a + \p turned and a - \p turned.
template <class Value>
HWY_INLINE void radix2(Value& a, Value& b, Value turned)
{
    b = { a.re - turned.re, a.im - turned.im };
    a = { a.re + turned.re, a.im + turned.im };
}

//! Joins two DFTs of half the size, from output \p Q on.
template <class Math, int Size, int Q = 0>
HWY_INLINE void join_halves(typename Math::value* x)
{
    if constexpr (Q < Size / 2) {
        const auto a = x[Q];
        const auto b = x[Q + Size / 2];
        if constexpr (Q == 0) {
            radix2(x[Q], x[Q + Size / 2], b);
        } else if constexpr (4 * Q == Size) {
            x[Q] = { a.re - b.im, a.im + b.re };
            x[Q + Size / 2] = { a.re + b.im, a.im - b.re };
        } else {
            radix2(x[Q], x[Q + Size / 2], Math::template turned<Q * max_radix / Size>(b));
        }
        join_halves<Math, Size, Q + 1>(x);
    }
}

//! The DFT of read(first) to read(first + Size - 1), which are in bit-reversed order.
template <class Math, int Size, class Read>
HWY_INLINE void unrolled_dft(const Read& read, int first, typename Math::value* x)
{
    if constexpr (Size == 1) {
        x[0] = read(first);
    } else {
        unrolled_dft<Math, Size / 2>(read, first, x);
        unrolled_dft<Math, Size / 2>(read, first + Size / 2, x + Size / 2);
        join_halves<Math, Size>(x);
    }
}

//! Reads rows shifted and turned. \p Leads: the first is row 0, whose constant is 1.
template <class Math, bool Signs, bool Leads>
struct candidate_rows {
    const float* re;
    const float* im;
    const butterfly_input* inputs;

    HWY_INLINE typename Math::value operator()(int r) const
    {
        const auto x = Math::read(re + inputs[r].offset, im + inputs[r].offset);
        if (Leads && r == 0) {
            return x;
        }
        return Signs ? Math::signed_by(x, inputs[r].constant) : Math::turned(x, inputs[r].constant);
    }
};

//! A butterfly of up to max_radix rows, held in registers as far as they go.
template <int Size, bool Signs>
struct unrolled_butterfly {
    //! Calls visit(q, x) with each output q of the columns that start at \p re.
    template <class Math, class Visit>
    static HWY_INLINE void
    run(const butterfly_grid& grid, const butterfly_input* inputs, const float* re, Visit& visit)
    {
        // Hides that the constants are the same in every column. The compiler would hoist them all
        // out of the loop and spill them, which a short loop never pays back.
        asm volatile("" : "+r"(inputs));
        typename Math::value x[Size];
        unrolled_dft<Math, Size>(
            candidate_rows<Math, Signs, true>{ re, re + grid.plane, inputs }, 0, x);
#pragma GCC unroll 16
        for (int q = 0; q < Size / 2; q++) {
            visit(q, x[q]);
            visit(q + Size / 2, x[q + Size / 2]);
        }
    }
};

//! A butterfly of any size, which takes the fixed rows ready transformed.
template <bool Signs>
struct nested_butterfly {
    template <class Math, class Visit>
    static HWY_INLINE void
    run(const butterfly_grid& grid, const butterfly_input* inputs, const float* re, Visit& visit)
    {
        const int half = grid.rows / 2;
        branch<Math>(grid, inputs, re, 0, half);
        branch<Math>(grid, inputs, re, half, half);
        const auto* x = reinterpret_cast<typename Math::value*>(grid.scratch);
        for (int q = 0; q < half; q++) {
            auto a = x[q];
            auto b = x[q + half];
            radix2(a, b, Math::turned(b, grid.roots[q]));
            visit(q, a);
            visit(q + half, b);
        }
    }

private:
    //! Transforms \p size rows from \p first into the same rows of the scratch.
    template <class Math>
    static void branch(const butterfly_grid& grid,
                       const butterfly_input* inputs,
                       const float* re,
                       int first,
                       int size)
    {
        auto* x = reinterpret_cast<typename Math::value*>(grid.scratch) + first;
        if (first + size <= grid.fixed_rows) {
            for (int q = 0; q < size; q++) {
                const float* row = re + (first + q) * grid.stride;
                x[q] = Math::read(row, row + grid.plane);
            }
        } else if (first >= grid.fixed_rows && size <= max_radix) {
            leaf<Math, max_radix>({ re, re + grid.plane, inputs + first }, size, x);
        } else {
            const int half = size / 2;
            const ptrdiff_t root_step = grid.rows / size;
            branch<Math>(grid, inputs, re, first, half);
            branch<Math>(grid, inputs, re, first + half, half);
            for (int q = 0; q < half; q++) {
                radix2(x[q], x[q + half], Math::turned(x[q + half], grid.roots[q * root_step]));
            }
        }
    }

    template <class Math, int Size>
    static void
    leaf(candidate_rows<Math, Signs, false> rows, int size, typename Math::value* HWY_RESTRICT x)
    {
        if (size == Size) {
            unrolled_dft<Math, Size>(rows, 0, x);
        } else if constexpr (Size > 1) {
            leaf<Math, Size / 2>(rows, size, x);
        }
    }
};

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
