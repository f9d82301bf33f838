// SPDX-License-Identifier: GPL-3.0-or-later

#include "motion_estimator.h"

#include "gap_filling.h"

namespace gr::slm::dsp {

namespace {

//! The channel moves if half of the slopes have this multiple of the power that noise gives them.
constexpr float significance = 3;

//! A slower movement is left to the trackers. A clock error of up to 250 ppm is one, and must reach
//! the phase tracker, which moves the window.
constexpr float least_significant = 6e-3F;

//! A gap is limited to this multiple of the noise floor, so that a tone does not count.
constexpr float outlier_limit = 6;

} // namespace

motion_estimator::motion_estimator(const frame_plan& plan,
                                   frame_kind format,
                                   const smoother_bank& smoothers)
    : d_smoothers(smoothers),
      d_first(plan.layout.lowest() + plan.fft_len / 2),
      d_span(plan.layout.span()),
      d_known(d_span),
      d_lead(d_span),
      d_slopes(d_span)
{
    const value_lists& sent = plan.preambles[format];
    const auto words = static_cast<int>(sent.size());
    real_band leverages(d_span);
    for (const int carrier : plan.layout.active()) {
        const int n = carrier - plan.layout.lowest();
        std::array<float, 3> moments{};
        for (int w = 0; w < words; w++) {
            const float energy = std::norm(sent[w][d_first + n]);
            const auto lead = static_cast<float>(words - w);
            moments = { moments[0] + energy,
                        moments[1] + energy * lead,
                        moments[2] + energy * lead * lead };
            if (energy == 0) {
                d_gaps.push_back({ w, d_first + n });
            }
        }
        d_complete &= moments[0] > 0;
        d_lead[n] = moments[0] > 0 ? moments[1] / moments[0] : 0;
        leverages[n] = moments[2] - d_lead[n] * moments[1];
        d_leverage = std::max(d_leverage, leverages[n]);
    }
    // Only the carriers that show their slope best are used, and the rest is interpolated.
    for (int n = 0; n < d_span; n++) {
        if (leverages[n] > std::max(d_leverage / 2, 0.1F)) {
            d_sloped.push_back(n);
            d_known[n] = 1;
            for (int w = 0; w < words; w++) {
                if (const sample value = sent[w][d_first + n]; value != sample(0)) {
                    const float time = d_lead[n] - static_cast<float>(words - w);
                    d_terms.push_back(
                        { { w, d_first + n }, std::conj(value) * time / leverages[n] });
                }
            }
        }
    }
}

float motion_estimator::noise_in_gaps(const value_lists& words, float limit) const
{
    float sum = 0;
    for (const place gap : d_gaps) {
        sum += std::min(std::norm(words[gap.word][gap.position]), limit);
    }
    return sum / static_cast<float>(d_gaps.size());
}

void motion_estimator::estimate(const value_lists& words, channel_state& state)
{
    state.moving = false;
    if (!d_complete || d_sloped.empty() || d_gaps.empty()) {
        return;
    }
    d_slopes.clear();
    for (const auto& [at, factor] : d_terms) {
        const int n = at.position - d_first;
        d_slopes.set(n, d_slopes[n] + factor * words[at.word][at.position]);
    }
    const float noise = noise_in_gaps(words, outlier_limit * state.noise.floor());
    const float threshold = std::max(least_significant, significance * noise);
    size_t significant = 0;
    for (const int n : d_sloped) {
        significant += std::norm(d_slopes[n]) * d_leverage > threshold ? 1 : 0;
    }
    if (2 * significant <= d_sloped.size()) {
        return;
    }
    state.moving = true;
    fill_gaps(d_slopes, d_known, d_span, std::arg(neighbour_correlation(d_slopes, 2)) / 2);
    const delay_smoother& smoother = d_smoothers.widest(1 / noise);
    smoother.apply(d_slopes, state.velocity);
    for (int n = 0; n < d_span; n++) {
        d_slopes.set(n, state.taps[n] + d_lead[n] * state.velocity[n]);
    }
    smoother.apply(d_slopes, state.next_taps);
}

} // namespace gr::slm::dsp
