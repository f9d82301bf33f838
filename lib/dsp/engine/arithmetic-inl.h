// SPDX-License-Identifier: GPL-3.0-or-later

// The two number formats that a butterfly runs in, behind the same names.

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
struct exact {
    using value = cvec;
    static constexpr int columns = lanes; //!< of the grid in one vector

    static HWY_INLINE value read(const float* re, const float* im) { return load(re, im); }
    static HWY_INLINE value signed_by(value x, const turn& t) { return mul(x, splat(t.re)); }
    static HWY_INLINE value turned(value x, const turn& t)
    {
        return mul(x, cvec{ splat(t.re), splat(t.im) });
    }

    //! x times exp(i 2 pi Step / 32)
    template <int Step>
    static HWY_INLINE value turned(value x)
    {
        if constexpr (Step == 4) {
            return mul(cvec{ x.re - x.im, x.im + x.re }, splat(cos32(4)));
        } else if constexpr (Step == 12) {
            return mul(cvec{ x.re + x.im, x.im - x.re }, splat(cos32(12)));
        } else {
            return mul(x, cvec{ splat(cos32(Step)), splat(cos32(Step - 8)) });
        }
    }

    struct peak_tracker {
        vec peak;
        HWY_INLINE peak_tracker() : peak(splat(0.0F)) {}
        HWY_INLINE void operator()(int /*q*/, value x) { peak = hn::Max(peak, power(x)); }
        HWY_INLINE float largest() const { return max_lane(peak); }
        //! The peak so far in each 32-bit word.
        HWY_INLINE vec words() const { return peak; }
    };
};

//! Q15, for screening: twice the lanes, and additions that take one cycle.
template <size_t Lanes>
struct q15 {
    using lane_tag = hn::CappedTag<int16_t, Lanes>;
    using lane_vector = hn::Vec<lane_tag>;
    static constexpr lane_tag tag16{};
    using value = complex_lanes<lane_vector>;
    static constexpr int columns = std::max<int>(1, hn::MaxLanes(tag16) / 2);

    static HWY_INLINE value read(const float* re, const float* im)
    {
        return { hn::LoadU(tag16, reinterpret_cast<const int16_t*>(re)),
                 hn::LoadU(tag16, reinterpret_cast<const int16_t*>(im)) };
    }
    static HWY_INLINE value signed_by(value x, const turn& t)
    {
        return scaled(x, broadcast(t.re16));
    }
    static HWY_INLINE value turned(value x, const turn& t)
    {
        return product(x, broadcast(t.re16), broadcast(t.im16));
    }

    template <int Step>
    static HWY_INLINE value turned(value x)
    {
        if constexpr (Step == 4) {
            const value y = scaled(x, cosine<4>());
            return { y.re - y.im, y.im + y.re };
        } else if constexpr (Step == 12) {
            const value y = scaled(x, cosine<12>());
            return { y.re + y.im, y.im - y.re };
        } else {
            return product(x, cosine<Step>(), cosine<Step - 8>());
        }
    }

    struct peak_tracker {
        lane_vector peak;
        HWY_INLINE peak_tracker() : peak(hn::Zero(tag16)) {}
        HWY_INLINE void operator()(int /*q*/, value x)
        {
            peak = hn::Max(
                peak,
                hn::SaturatedAdd(hn::MulFixedPoint15(x.re, x.re), hn::MulFixedPoint15(x.im, x.im)));
        }
        HWY_INLINE float largest() const { return hn::GetLane(hn::MaxOfLanes(tag16, peak)); }
        HWY_INLINE auto words() const
        {
#if HWY_TARGET == HWY_SCALAR
            return splat(largest());
#else
            const hn::Repartition<int32_t, lane_tag> pairs;
            const auto both = hn::BitCast(pairs, peak);
            return hn::ConvertTo(hn::RebindToFloat<decltype(pairs)>(),
                                 hn::ShiftRight<16>(hn::Max(both, hn::ShiftLeft<16>(both))));
#endif
        }
    };

    static HWY_INLINE lane_vector broadcast(int32_t twice)
    {
#if HWY_TARGET == HWY_SCALAR
        return hn::Set(tag16, static_cast<int16_t>(twice));
#else
        return hn::BitCast(tag16, hn::Set(hn::Repartition<int32_t, lane_tag>(), twice));
#endif
    }

    template <int Step>
    static HWY_INLINE lane_vector cosine()
    {
        constexpr auto q15 = static_cast<int16_t>(cos32(Step) * (full_scale + 1));
        return hn::Set(tag16, q15);
    }

    static HWY_INLINE value scaled(value x, lane_vector factor)
    {
        return { hn::MulFixedPoint15(x.re, factor), hn::MulFixedPoint15(x.im, factor) };
    }

    static HWY_INLINE value product(value x, lane_vector re, lane_vector im)
    {
        const value along = scaled(x, re);
        const value across = scaled(x, im);
        return { along.re - across.im, along.im + across.re };
    }
};

using coarse = q15<size_t{ 2 } * max_lanes>;

//! Twice as many lanes, where the CPU has them.
using wide = q15<size_t{ 4 } * max_lanes>;

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
