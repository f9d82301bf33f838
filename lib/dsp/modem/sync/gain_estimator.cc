// SPDX-License-Identifier: GPL-3.0-or-later

#include "gain_estimator.h"

#include <numeric>

namespace gr::slm::dsp {

namespace {

//! A change is believed beyond this many standard errors.
constexpr double significance = 4;

//! Multipath makes the even and the odd carriers differ by up to the power of this many carriers.
constexpr double parity_imbalance = 4;

} // namespace

bool measure_gain(const value_lists& sent,
                  const value_lists& words,
                  const std::vector<float>& weights,
                  std::vector<double>& levels)
{
    std::array<float, coded_preamble_parities.size()> powers{};
    std::array<float, coded_preamble_parities.size()> totals{};
    const size_t last = sent.size() - 1;
    sample covariance;
    int shared = 0;
    for (size_t n = 0; n < weights.size(); n++) {
        const sample product = sent[0][n] * std::conj(sent[last][n]);
        if (product != sample(0)) {
            covariance += std::conj(words[0][n]) * words[last][n] * product *
                          (weights[n] / std::norm(product));
            shared++;
        }
        for (size_t w = 0; w <= last; w++) {
            if (w == 0 || w == last ? product != sample(0) : sent[w][n] != sample(0)) {
                powers[w] += weights[n] * std::norm(words[w][n]) / std::norm(sent[w][n]);
                totals[w] += weights[n];
            }
        }
    }
    const double coherence = std::norm(covariance) / (double{ powers[0] } * powers[last]);
    const double doubt = significance * std::sqrt(2 * std::max(1 - coherence, 1e-6) / shared);
    std::transform(powers.begin(), powers.end(), totals.begin(), powers.begin(), std::divides());
    const auto end = powers.begin() + static_cast<ptrdiff_t>(sent.size());
    const auto [lowest, highest] = std::minmax_element(powers.begin(), end);
    const double range = std::log(*highest / *lowest);
    const bool moves =
        std::isfinite(range) && (std::abs(std::log(powers[last] / powers[0])) > doubt ||
                                 range > doubt + parity_imbalance / shared);
    const double mean =
        std::accumulate(powers.begin(), end, 0.0) / static_cast<double>(sent.size());
    std::transform(powers.begin(), end, levels.begin(), [&](float power) {
        return moves ? std::log(power / mean) / 2 : 0;
    });
    return moves;
}

} // namespace gr::slm::dsp
