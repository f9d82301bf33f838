// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band.h"
#include "constellation.h"

namespace gr::slm::dsp {

//! A received symbol after division by the channel, with its SLM rotation still in place.
struct equalized_symbol {
    const complex_band& values;
    const real_band& weights; //!< 1 / (noise power) of each value, or 0 if it is not to be trusted
    const real_band& is_pilot;
    const complex_band& pilot_values;
    const std::vector<int>& pilots;
    int count; //!< the carriers that are trusted
    const constellation& points;
    float outlier_cost; //!< the most that one carrier can count against a candidate
};

//! Values that fit no point have a mean squared distance of spacing^2 / 6. Half of that is a real
//! fit.
constexpr bool is_real_fit(float error, float squared_spacing)
{
    return error < squared_spacing / 12;
}

//! A noise power above an eighth of it could be the result of wrong decisions.
constexpr bool is_trustworthy(float noise, float squared_spacing)
{
    return noise < squared_spacing / (6 * 8);
}

} // namespace gr::slm::dsp
