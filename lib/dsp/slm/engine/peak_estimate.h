// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection.h"

#include <algorithm>

namespace gr::slm::dsp {

//! The largest value of Q15, the 16-bit fixed-point format in which peaks are estimated.
constexpr int q15_max = 32767;

//! The Q15 value of 1, by which the product of two Q15 values is divided.
constexpr float q15_one = 32768;

//! The Q15 value nearest to \p x, which lies between -1 and 1.
inline int16_t to_q15(double x)
{
    return static_cast<int16_t>(std::clamp<long>(std::lround(x * q15_one), -q15_max, q15_max));
}

//! Two Q15 values in one 32-bit word. Broadcasting a word from memory needs no shuffle.
inline int32_t q15_pair(double low, double high)
{
    return static_cast<int32_t>(static_cast<uint16_t>(to_q15(low)) |
                                uint32_t{ static_cast<uint16_t>(to_q15(high)) } << 16);
}

//! Whether a signal of this mean power is far from overflow and underflow. NaN is not.
constexpr bool is_ordinary_level(float power) { return power > 1e-20F && power < 1e20F; }

//! Limits on how far an estimate of a peak power can be from the true value.
struct estimate_error {
    float amplitude = 0; //!< the error of a sample's magnitude
    float power = 0;     //!< the further error from squaring it

    //! The highest true power that can give this estimate.
    float highest_power(float estimate) const
    {
        const float magnitude = std::sqrt(estimate + power) + amplitude;
        return magnitude * magnitude;
    }

    //! The lowest true power that can give this estimate.
    float lowest_power(float estimate) const
    {
        const float magnitude = std::sqrt(std::max(0.0F, estimate - power)) - amplitude;
        return magnitude > 0 ? magnitude * magnitude : 0;
    }

    //! The highest estimate that this true power can give.
    float highest_estimate(float true_power) const
    {
        const float magnitude = std::sqrt(true_power) + amplitude;
        return magnitude * magnitude + power;
    }

    //! A candidate whose estimate is above this can neither beat nor tie with one of \p estimate.
    float contention_limit(float estimate) const
    {
        const float magnitude = std::sqrt((estimate + power) * tie_factor) + 2 * amplitude;
        return magnitude * magnitude + power;
    }
};

//! The estimated peak powers of one symbol's candidates.
struct symbol_estimates {
    const float* values;
    ptrdiff_t stride;
    estimate_error error;
    int leader = 0; //!< the candidate with the lowest estimate
    float lowest = std::numeric_limits<float>::infinity();
    float runner_up = std::numeric_limits<float>::infinity(); //!< the second lowest estimate

    float operator[](int candidate) const { return values[candidate * stride]; }
};

/*!
 * The scaling and the worst-case rounding error of an M-point butterfly in Q15.
 *
 * No value inside a butterfly is larger than the sum of the magnitudes of its inputs. Mapping that
 * sum to just below full scale rules out overflow, so an estimate limits a peak from both sides.
 *
 * In steps of the last bit, quantising an input moves it by at most 0.71, and a complex product
 * rounds by at most 1.42. An output depends on M inputs, M - 1 products with the candidate's
 * constants and M/4 - 1 products with twiddle factors other than 1 and j. The constants are rounded
 * too, which adds at most 1.42 for each stage, because a stage's operands sum to less than full
 * scale. That comes to 2.49 M + 1.42 log2(M) - 4.5, or 4 for M = 2. The rest of the allowance
 * covers the rounding of floats, and the extra products of nested_butterfly. Fixed carriers
 * add M inputs and one product.
 */
class q15_precision
{
public:
    explicit q15_precision(int subblocks, bool fixed_carriers = false)
    {
        const auto inputs = static_cast<float>(subblocks);
        const float error = 2.5F * inputs + 1.5F * std::log2(inputs) - 2 +
                            (fixed_carriers ? 0.75F * inputs + 1.5F : 0);
        // With thousands of subblocks the estimates say nothing, and floats decide everything.
        const bool usable = error < q15_one / 2;
        d_error = usable ? error : q15_one;
        d_range = usable ? q15_max - error : q15_one / 2;
    }

    //! The Q15 value to which the largest possible sum of magnitudes is mapped.
    float range() const { return d_range; }

    //! The error of an estimate, where the last bit stands for an amplitude of \p step.
    estimate_error error(float step) const { return { d_error * step, q15_one * step * step }; }

private:
    float d_error;
    float d_range;
};

} // namespace gr::slm::dsp
