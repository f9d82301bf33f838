// SPDX-License-Identifier: GPL-3.0-or-later

#include "dropout_detector.h"

namespace gr::slm::dsp {

namespace {

//! The symbols over which the usual power and error are averaged.
constexpr float usual_memory = 16;

//! The power of 52 carriers varies by about a tenth, and a signal at 0 dB takes half of it away.
constexpr float dropout_power_share = 0.6F;

//! Noise at the signal's own level shows in an error this many standard errors above the usual one.
constexpr float dropout_error_margin = 5;

//! Noise gathers this much evidence once in millions of symbols.
constexpr float enough_evidence = 7;

/*!
 * By how many standard deviations the magnitudes of the carriers are more even than those of noise.
 * The measure is mean(|y|)^2 / mean(|y|^2), which is pi/4 for noise, about 0.89 for QAM and 1 for
 * PSK, whatever the phases are.
 */
float evenness(const equalized_symbol& symbol)
{
    constexpr float of_noise = two_pi / 8;
    constexpr float spread_of_one_carrier = 0.235F;
    float magnitudes = 0;
    float powers = 0;
    for (int n = 0; n < symbol.values.span(); n++) {
        const float sent =
            symbol.is_pilot[n] > 0 ? std::norm(symbol.pilot_values[n]) : symbol.points.mean_power();
        const float weight = symbol.weights[n];
        const float power = std::norm(symbol.values[n]) * weight / (sent * weight + 1);
        magnitudes += std::sqrt(power);
        powers += power;
    }
    const auto count = static_cast<float>(symbol.count);
    const float expected = of_noise + (1 - of_noise) / count;
    return (magnitudes * magnitudes / (count * powers) - expected) * std::sqrt(count) /
           spread_of_one_carrier;
}

} // namespace

bool dropout_detector::observe(const channel_front_end& front, float error)
{
    const symbol_energy energy = front.unscaled_energy();
    const auto carriers = static_cast<float>(front.carriers());
    const float power = energy.received / carriers;
    const float error_factor =
        1 + dropout_error_margin / std::sqrt(static_cast<float>(front.trusted()));
    const bool is_unusual = d_symbols > 0 ? power < dropout_power_share * d_usual_power ||
                                                error > error_factor * d_usual_error
                                          : energy.received < dropout_power_share * energy.expected;
    if (is_unusual && front.symbol().pilots.empty() && 4 * front.trusted() < front.carriers()) {
        // Noise can pass for the few carriers of a short symbol, and even fit them.
        return true;
    }
    if (is_unusual && !is_real_fit(error, front.squared_spacing())) {
        // The order of the arguments turns NaN into 0.
        d_evidence = std::max(0.0F, d_evidence + evenness(front.symbol()) - 1);
        if (d_evidence < enough_evidence) {
            return true;
        }
        d_symbols = 0;
    }
    d_evidence = 0;
    d_symbols = std::min(d_symbols + 1, usual_memory);
    d_usual_power += (power - d_usual_power) / d_symbols;
    d_usual_error += (error - d_usual_error) / d_symbols;
    return false;
}

} // namespace gr::slm::dsp
