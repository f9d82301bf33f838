// SPDX-License-Identifier: GPL-3.0-or-later

// What the precoder's search needs of the two number formats, beyond their butterflies.

#if defined(SLM_LANE_ARITHMETIC_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_LANE_ARITHMETIC_INL_H
#undef SLM_LANE_ARITHMETIC_INL_H
#else
#define SLM_LANE_ARITHMETIC_INL_H
#endif

#include "dsp/slm/engine/arithmetic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

struct float_lanes : float_math<lanes> {
    using vector = vec;
    using word = float; //!< a factor, ready to be broadcast
    static constexpr ptrdiff_t width = lanes;
    static constexpr float power_unit = 1;

    static word word_of(float factor) { return factor; }
    static HWY_INLINE void store_words(vec factors, word* to) { hn::StoreU(factors, tag, to); }
    static HWY_INLINE vector broadcast(word factor) { return splat(factor); }

    static HWY_INLINE value product(value x, vector re, vector im) { return mul(x, value(re, im)); }
    static HWY_INLINE value add_times(value total, value x, vector factor)
    {
        return add_scaled(total, x, factor);
    }
    static HWY_INLINE vector power(value x) { return squared_magnitude(x); }
    static HWY_INLINE float largest(vector powers) { return max_lane(powers); }

    //! sums + Re(a b)
    static HWY_INLINE vec add_product(vec sums, value a, value b)
    {
        return hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sums));
    }

    //! Multiplies x by max(0, |x|^2 - threshold)^4.
    struct penalty {
        vector lowest;

        HWY_INLINE penalty(float threshold, float /*peak*/, float /*growth*/)
            : lowest(splat(threshold))
        {
        }

        HWY_INLINE value operator()(value x) const
        {
            const vector excess = hn::Max(power(x), lowest) - lowest;
            const vector squared = excess * excess;
            return HWY_NAMESPACE::scaled(x, squared * squared);
        }
    };
};

//! Twice as many lanes, for a signal whose peaks lie below 8 times its mean magnitude.
struct q15_lanes : q15_math<lanes> {
    using word = int32_t;
    static constexpr ptrdiff_t width = hn::MaxLanes(lane_tag);
    static constexpr float full_scale = 32768;
    static constexpr float unit = full_scale / 8;
    static constexpr float power_unit = unit * unit / full_scale;

    static word word_of(float factor) { return q15_pair(factor, factor); }
    static HWY_INLINE void store_words(vec factors, word* to)
    {
        const hn::RebindToSigned<tag_of<lanes>> words;
        const auto rounded = hn::NearestInt(factors * splat(q15_max));
        hn::StoreU(hn::Or(hn::ShiftLeft<16>(rounded), hn::And(rounded, hn::Set(words, UINT16_MAX))),
                   words,
                   to);
    }

    static HWY_INLINE value add_times(value total, value x, vector factor)
    {
        return plus(total, scaled(x, factor));
    }
    static HWY_INLINE vector power(value x)
    {
        return hn::SaturatedAdd(hn::MulFixedPoint15(x.re, x.re), hn::MulFixedPoint15(x.im, x.im));
    }
    static HWY_INLINE float largest(vector powers)
    {
        peak_tracker tracker;
        tracker.peak = powers;
        return tracker.largest();
    }

    //! sums + Re(a b), in any order of lanes
    static HWY_INLINE vec add_product(vec sums, value a, value b)
    {
        const hn::RebindToSigned<tag_of<lanes>> words;
        auto odd = hn::Zero(words);
        auto even = hn::ReorderWidenMulAccumulate(words, a.re, b.re, hn::Zero(words), odd);
        even = hn::ReorderWidenMulAccumulate(words, a.im, hn::Zero(lane_tag) - b.im, even, odd);
        return sums + hn::ConvertTo(tag, even + odd);
    }

    //! As for floats, but so scaled that \p growth times the largest weight fits.
    struct penalty {
        vector lowest;
        vector gain;
        vector trim;

        HWY_INLINE penalty(float threshold, float peak, float growth)
        {
            const float top = peak * power_unit;
            const float bottom = std::max(std::floor(threshold * power_unit), top - q15_max);
            const float range = std::max(top - bottom, 1.0F);
            const float whole_gain = std::floor(q15_max / range);
            const float squared = std::pow(whole_gain * range / full_scale, 2.0F);
            const float weight = q15_max / (unit * growth);
            lowest = hn::Set(lane_tag, static_cast<int16_t>(bottom));
            gain = hn::Set(lane_tag, static_cast<int16_t>(whole_gain));
            trim = broadcast(word_of(std::min(1.0F, weight / (squared * squared))));
        }

        HWY_INLINE value operator()(value x) const
        {
            const vector excess = hn::Mul(hn::Max(power(x), lowest) - lowest, gain);
            const vector squared = hn::MulFixedPoint15(excess, excess);
            return scaled(x, hn::MulFixedPoint15(hn::MulFixedPoint15(squared, trim), squared));
        }
    };
};

//! A row is a vector of real parts and then one of imaginary parts.
template <class Math>
HWY_INLINE typename Math::value load_row(const typename Math::element* rows, ptrdiff_t row)
{
    rows += 2 * row * Math::width;
    return { hn::Load(Math::lane_tag, rows), hn::Load(Math::lane_tag, rows + Math::width) };
}

template <class Math>
HWY_INLINE void store_row(typename Math::value x, typename Math::element* rows, ptrdiff_t row)
{
    rows += 2 * row * Math::width;
    hn::Store(x.re, Math::lane_tag, rows);
    hn::Store(x.im, Math::lane_tag, rows + Math::width);
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
