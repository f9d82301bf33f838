// SPDX-License-Identifier: GPL-3.0-or-later

// An M-point inverse DFT down each of a vector of columns, for butterfly_kernels.cc.

#if defined(SLM_BUTTERFLY_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_BUTTERFLY_INL_H
#undef SLM_BUTTERFLY_INL_H
#else
#define SLM_BUTTERFLY_INL_H
#endif

#include "butterfly_kernels.h"
#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! The largest butterfly that is unrolled at compile time.
constexpr int max_radix = 32;

//! cos(2 pi n / 32) for n from -8 to 16.
constexpr float cos32(int n)
{
    constexpr float quadrant[] = { 1.0F,
                                   0.98078528040323043F,
                                   0.92387953251128674F,
                                   0.83146961230254524F,
                                   0.70710678118654752F,
                                   0.55557023301960222F,
                                   0.38268343236508977F,
                                   0.19509032201612827F,
                                   0.0F };
    return n > 8 ? -quadrant[16 - n] : quadrant[n < 0 ? -n : n];
}

//! (a, b) becomes (a + w b, a - w b).
HWY_INLINE void radix2(cvec& a, cvec& b, cvec w)
{
    const cvec turned = mul(b, w);
    b = sub(a, turned);
    a = add(a, turned);
}

//! The same for w = exp(i 2 pi Step / 32), without the products that w makes needless.
template <int Step>
HWY_INLINE void radix2(cvec& a, cvec& b)
{
    const cvec x = a;
    const cvec y = b;
    if constexpr (Step == 0) {
        a = add(x, y);
        b = sub(x, y);
    } else if constexpr (Step == 8) {
        a = { x.re - y.im, x.im + y.re };
        b = { x.re + y.im, x.im - y.re };
    } else {
        // w = cos (1 + i tan): six fused multiply-adds in all.
        const vec cos = splat(cos32(Step));
        const vec tan = splat(cos32(Step - 8) / cos32(Step));
        const cvec t = Step == 4    ? cvec{ y.re - y.im, y.im + y.re }
                       : Step == 12 ? cvec{ y.re + y.im, y.im - y.re }
                                    : cvec{ hn::NegMulAdd(tan, y.im, y.re),
                                            hn::MulAdd(tan, y.re, y.im) };
        a = { hn::MulAdd(cos, t.re, x.re), hn::MulAdd(cos, t.im, x.im) };
        b = { hn::NegMulAdd(cos, t.re, x.re), hn::NegMulAdd(cos, t.im, x.im) };
    }
}

//! Joins two DFTs of half the size, from output \p Q on.
template <int Size, int Q = 0>
HWY_INLINE void join_halves(cvec* x)
{
    if constexpr (Q < Size / 2) {
        radix2<Q * max_radix / Size>(x[Q], x[Q + Size / 2]);
        join_halves<Size, Q + 1>(x);
    }
}

/*!
 * Shifts and turns \p Size rows and transforms them into \p x.
 * \p Leads: the first of them is row 0, whose constant is 1.
 */
template <int Size, bool Signs, bool Leads>
HWY_INLINE void
unrolled_dft(const float* re, const float* im, const butterfly_input* inputs, cvec* x)
{
    if constexpr (Size == 1) {
        x[0] = load(re + inputs->offset, im + inputs->offset);
        if constexpr (!Leads && Signs) {
            x[0] = mul(x[0], splat(inputs->re));
        } else if constexpr (!Leads) {
            x[0] = mul(x[0], cvec{ splat(inputs->re), splat(inputs->im) });
        }
    } else {
        unrolled_dft<Size / 2, Signs, Leads>(re, im, inputs, x);
        unrolled_dft<Size / 2, Signs, false>(re, im, inputs + Size / 2, x + Size / 2);
        join_halves<Size>(x);
    }
}

//! A butterfly of up to max_radix rows, held in registers as far as they go.
template <int Size, bool Signs>
struct unrolled_butterfly {
    //! Calls visit(q, x) with each output q of the columns that start at \p re.
    template <class Visit>
    static HWY_INLINE void run(const butterfly_grid& grid,
                               const butterfly_input* inputs,
                               const float* re,
                               Visit& visit)
    {
        cvec x[Size];
        unrolled_dft<Size, Signs, true>(re, re + grid.plane, inputs, x);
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
    template <class Visit>
    static HWY_INLINE void run(const butterfly_grid& grid,
                               const butterfly_input* inputs,
                               const float* re,
                               Visit& visit)
    {
        auto* x = reinterpret_cast<cvec*>(grid.scratch);
        const int half = grid.rows / 2;
        branch(grid, inputs, re, 0, half);
        branch(grid, inputs, re, half, half);
        for (int q = 0; q < half; q++) {
            cvec a = x[q];
            cvec b = x[q + half];
            radix2(a, b, splat(grid.roots[q]));
            visit(q, a);
            visit(q + half, b);
        }
    }

private:
    //! Transforms \p size rows from \p first into the same rows of the scratch.
    static void branch(const butterfly_grid& grid,
                       const butterfly_input* inputs,
                       const float* re,
                       int first,
                       int size)
    {
        cvec* x = reinterpret_cast<cvec*>(grid.scratch) + first;
        if (first + size <= grid.fixed_rows) {
            for (int q = 0; q < size; q++) {
                const float* row = re + (first + q) * grid.stride;
                x[q] = load(row, row + grid.plane);
            }
        } else if (first >= grid.fixed_rows && size <= max_radix) {
            leaf<max_radix>(re, re + grid.plane, inputs + first, size, x);
        } else {
            const int half = size / 2;
            const ptrdiff_t root_step = grid.rows / size;
            branch(grid, inputs, re, first, half);
            branch(grid, inputs, re, first + half, half);
            for (int q = 0; q < half; q++) {
                radix2(x[q], x[q + half], splat(grid.roots[q * root_step]));
            }
        }
    }

    template <int Size>
    static void leaf(const float* re,
                     const float* im,
                     const butterfly_input* inputs,
                     int size,
                     cvec* HWY_RESTRICT x)
    {
        if (size == Size) {
            unrolled_dft<Size, Signs, false>(re, im, inputs, x);
        } else if constexpr (Size > 1) {
            leaf<Size / 2>(re, im, inputs, size, x);
        }
    }
};

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
