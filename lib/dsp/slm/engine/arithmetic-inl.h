// SPDX-License-Identifier: GPL-3.0-or-later

// The two number formats that a butterfly runs in, behind the same interface.

#if defined(SLM_ARITHMETIC_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_ARITHMETIC_INL_H
#undef SLM_ARITHMETIC_INL_H
#else
#define SLM_ARITHMETIC_INL_H
#endif

#include "butterfly_kernels.h"
#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! The number of floats in a whole register, which with AVX-512 is twice the usual vector.
constexpr int register_lanes = static_cast<int>(hn::MaxLanes(tag_of<2 * max_lanes>()));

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

//! Single precision, for everything that is sent or reported.
template <int Lanes>
struct float_math {
    using element = float;
    using value = cvec_of<Lanes>;
    static constexpr tag_of<Lanes> lane_tag{};

    //! Reads the real and the imaginary parts from the 32-bit words at \p offset.
    static HWY_INLINE value read(const float* re, const float* im, ptrdiff_t offset)
    {
        return load<Lanes>(re + offset, im + offset);
    }

    static HWY_INLINE value scaled(value x, float factor)
    {
        return { x.re * splat<Lanes>(factor), x.im * splat<Lanes>(factor) };
    }

    static HWY_INLINE value signed_by(value x, const rotation& r) { return scaled(x, r.re); }

    static HWY_INLINE value rotated(value x, const rotation& r)
    {
        return mul(x, splat<Lanes>({ r.re, r.im }));
    }

    //! x times exp(j 2 pi Step / 32)
    template <int Step>
    static HWY_INLINE value rotated(value x)
    {
        if constexpr (Step == 4) {
            return scaled({ x.re - x.im, x.im + x.re }, cos32(4));
        } else if constexpr (Step == 12) {
            return scaled({ x.re + x.im, x.im - x.re }, cos32(12));
        } else {
            return mul(x, splat<Lanes>({ cos32(Step), cos32(Step - 8) }));
        }
    }

    static HWY_INLINE value settled(value x) { return x; }

    //! Keeps the highest power that each lane has seen.
    struct peak_tracker {
        vec_of<Lanes> peak;
        HWY_INLINE peak_tracker() : peak(hn::Zero(lane_tag)) {}
        HWY_INLINE void operator()(int /*q*/, value x)
        {
            peak = hn::Max(peak, squared_magnitude(x));
        }
        HWY_INLINE float largest() const { return hn::GetLane(hn::MaxOfLanes(lane_tag, peak)); }
    };
};

//! Q15 fixed point, for estimating peaks. Each of \p Lanes 32-bit words holds two values.
template <int Lanes>
struct q15_math {
    using element = int16_t;
    static constexpr hn::CappedTag<int16_t, size_t{ 2 } * Lanes> lane_tag{};
    using vector = decltype(hn::Zero(lane_tag));
    using value = complex_lanes<vector>;

    static HWY_INLINE value read(const int16_t* re, const int16_t* im, ptrdiff_t offset)
    {
        return { hn::LoadU(lane_tag, re + 2 * offset), hn::LoadU(lane_tag, im + 2 * offset) };
    }

    static HWY_INLINE value signed_by(value x, const rotation& r)
    {
        return scaled(x, broadcast(r.q15_re));
    }

    static HWY_INLINE value rotated(value x, const rotation& r)
    {
        return product(x, broadcast(r.q15_re), broadcast(r.q15_im));
    }

    template <int Step>
    static HWY_INLINE value rotated(value x)
    {
        if constexpr (Step == 4) {
            const value y = scaled(x, cosine<4>());
            return settled({ y.re - y.im, y.im + y.re });
        } else if constexpr (Step == 12) {
            const value y = scaled(x, cosine<12>());
            return settled({ y.re + y.im, y.im - y.re });
        } else {
            return product(x, cosine<Step>(), cosine<Step - 8>());
        }
    }

    //! Keeps GCC from regrouping integer sums across \p x, which undoes a butterfly's sharing.
    static HWY_INLINE value settled(value x)
    {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSE4
        asm volatile("" : "+v"(x.re.raw), "+v"(x.im.raw));
#endif
        return x;
    }

    struct peak_tracker {
        vector peak;
        HWY_INLINE peak_tracker() : peak(hn::Zero(lane_tag)) {}
        HWY_INLINE void operator()(int /*q*/, value x)
        {
            peak = hn::Max(peak, hn::MulFixedPoint15(x.re, x.re) + hn::MulFixedPoint15(x.im, x.im));
        }

        //! The larger of the two peaks in each word.
        HWY_INLINE vec_of<Lanes> by_word() const
        {
#if HWY_TARGET == HWY_SCALAR
            return splat<Lanes>(static_cast<float>(hn::GetLane(peak)));
#else
            const auto pairs = hn::BitCast(hn::RebindToSigned<tag_of<Lanes>>(), peak);
            return hn::ConvertTo(tag_of<Lanes>(),
                                 hn::ShiftRight<16>(hn::Max(pairs, hn::ShiftLeft<16>(pairs))));
#endif
        }

        HWY_INLINE float largest() const
        {
            return hn::GetLane(hn::MaxOfLanes(tag_of<Lanes>(), by_word()));
        }
    };

    //! Rounds \p low and \p high times \p gain, and stores them as the halves of each word.
    static HWY_INLINE void
    store_pairs(vec_of<Lanes> low, vec_of<Lanes> high, vec_of<Lanes> gain, int16_t* to)
    {
        const hn::RebindToUnsigned<tag_of<Lanes>> words;
        // Adding 1.5 * 2^23 leaves the nearest integer in the low bits of a float.
        const auto bias = splat<Lanes>(12582912.0F);
        const auto low_half = hn::BitCast(words, hn::MulAdd(low, gain, bias));
        const auto high_half = hn::ShiftLeft<16>(hn::BitCast(words, hn::MulAdd(high, gain, bias)));
#if HWY_TARGET == HWY_SCALAR
        const uint32_t word = hn::GetLane(high_half) | (hn::GetLane(low_half) & UINT16_MAX);
        hwy::CopyBytes<sizeof(word)>(&word, to);
#else
        hn::StoreU(hn::OddEven(hn::BitCast(lane_tag, high_half), hn::BitCast(lane_tag, low_half)),
                   lane_tag,
                   to);
#endif
    }

    static HWY_INLINE vector broadcast(int32_t pair)
    {
#if HWY_TARGET == HWY_SCALAR
        return hn::Set(lane_tag, static_cast<int16_t>(pair));
#else
        return hn::BitCast(lane_tag, hn::Set(hn::RebindToSigned<tag_of<Lanes>>(), pair));
#endif
    }

    template <int Step>
    static HWY_INLINE vector cosine()
    {
        constexpr auto q15 = static_cast<int16_t>(cos32(Step) * q15_one);
        return hn::Set(lane_tag, q15);
    }

    static HWY_INLINE value scaled(value x, vector factor)
    {
        return { hn::MulFixedPoint15(x.re, factor), hn::MulFixedPoint15(x.im, factor) };
    }

    static HWY_INLINE value product(value x, vector re, vector im)
    {
        const value along = scaled(x, re);
        const value across = scaled(x, im);
        return { along.re - across.im, along.im + across.re };
    }
};

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
