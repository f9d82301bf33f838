// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel_estimator.h"

#include "gap_filling.h"

namespace gr::slm::dsp {

namespace {

//! A carrier with less energy than this in the preamble counts as not measured.
constexpr float least_energy = 1e-6F;

//! The noise is never taken to be more than 60 dB below the signal.
constexpr float least_noise = 1e-6F;

//! The neighbours predict a carrier to about this share of the channel's power. A carrier whose own
//! estimate is worse than that, and than the usual one, leans on them.
constexpr float prediction_error = 0.02F;
constexpr int repair_rounds = 10;

//! The SNR for which a filter distorts so little that its residual shows a weak DC offset.
constexpr float faithful_snr = 1e4F;

//! The error of the phase and its rate that a preamble leaves at the lowest SNR that decodes.
constexpr drift_filter::spread phase_spread{ 0.07, 0.07 };

} // namespace

channel_estimator::channel_estimator(const frame_plan& plan,
                                     frame_kind format,
                                     smoother_bank& smoothers)
    : d_plan(plan),
      d_sent(plan.preambles[format]),
      d_smoothers(smoothers),
      d_first(plan.layout.lowest() + plan.fft_len / 2),
      d_measured(plan.layout.span()),
      d_inverse_energies(plan.layout.span()),
      d_residuals(plan.layout.span()),
      d_raw(plan.layout.span()),
      d_smoothed(plan.layout.span())
{
    for (const int carrier : plan.layout.active()) {
        const int n = carrier - plan.layout.lowest();
        float energy = 0;
        for (const std::vector<sample>& word : d_sent) {
            energy += std::norm(word[d_first + n]);
        }
        if (energy > least_energy) {
            d_measured[n] = 1;
            d_inverse_energies[n] = 1 / energy;
            d_mean_inverse_energy += 1 / (energy * static_cast<float>(plan.layout.active().size()));
        } else {
            d_complete = false;
        }
    }
}

void channel_estimator::fit(const value_lists& words, complex_band& taps) const
{
    const int span = d_plan.layout.span();
    taps.clear();
    float* re = taps.re.data();
    float* im = taps.im.data();
    const float* scale = d_inverse_energies.data();
    for (size_t w = 0; w < words.size(); w++) {
        const sample* received = &words[w][d_first];
        const sample* sent = &d_sent[w][d_first];
        for (int n = 0; n < span; n++) {
            const sample product = received[n] * std::conj(sent[n]) * scale[n];
            re[n] += product.real();
            im[n] += product.imag();
        }
    }
}

sample channel_estimator::expected(const complex_band& taps, int w, int position) const
{
    const int n = position - d_first;
    return n >= 0 && n < d_plan.layout.span() ? taps[n] * d_sent[w][position] : 0;
}

void channel_estimator::fit_smoothly(const value_lists& words, complex_band& taps)
{
    fit(words, d_complete ? d_raw : taps);
    if (d_complete) {
        d_smoothers.widest(faithful_snr).apply(d_raw, taps);
    }
}

void channel_estimator::measure(const value_lists& words, channel_state& state)
{
    fit(words, state.taps);
    const int span = d_plan.layout.span();
    const auto count = static_cast<float>(words.size());
    d_residuals.fill(0);
    float* residuals = d_residuals.data();
    const float* re = state.taps.re.data();
    const float* im = state.taps.im.data();
    for (size_t w = 0; w < words.size(); w++) {
        const sample* received = &words[w][d_first];
        const sample* sent = &d_sent[w][d_first];
        for (int n = 0; n < span; n++) {
            residuals[n] += std::norm(received[n] - sample(re[n], im[n]) * sent[n]);
        }
    }
    // The fit takes one degree of freedom from each carrier. With a single word that leaves none,
    // and the empty carrier beside it stands in.
    for (int n = 0; n < span; n++) {
        const float freedom = count - d_measured[n];
        residuals[n] =
            freedom > 0 ? residuals[n] / freedom : std::norm(words[0][(d_first + n) ^ 1]);
    }
    state.noise.start(d_residuals, std::max(1.0F, count - 1), least_noise);
}

void channel_estimator::refine(channel_state& state)
{
    const float noise = state.noise.floor() * d_mean_inverse_energy;
    state.least_symbols = state.most_symbols = 1;
    if (d_complete) {
        repair_outliers(state);
        state.least_symbols = 1 / d_mean_inverse_energy;
        state.most_symbols = state.least_symbols * d_smoothers.smooth(state.taps, noise);
    } else {
        interpolate_unmeasured(state.taps);
    }
    state.phase = phase_spread;
    state.age = static_cast<int>(d_sent.size() / 2);
}

void channel_estimator::repair_outliers(channel_state& state)
{
    // An expectation-maximisation step: each estimate is mixed with what its neighbours predict.
    const float tolerable =
        std::max(prediction_error, 2 * state.noise.floor() * d_mean_inverse_energy);
    real_band& trust = d_residuals;
    bool any_outlier = false;
    for (int n = 0; n < d_plan.layout.span(); n++) {
        const float error = d_inverse_energies[n] / state.noise.precisions()[n];
        trust[n] = error > tolerable ? tolerable / error : 1;
        any_outlier |= error > 2 * tolerable;
    }
    if (!any_outlier) {
        return;
    }
    const delay_smoother& filter = d_smoothers.widest(1 / tolerable);
    d_raw = state.taps;
    d_smoothed.clear();
    for (int round = 0; round < repair_rounds; round++) {
        for (int n = 0; n < d_plan.layout.span(); n++) {
            state.taps.set(n, d_smoothed[n] + trust[n] * (d_raw[n] - d_smoothed[n]));
        }
        filter.apply(state.taps, d_smoothed);
    }
}

void channel_estimator::interpolate_unmeasured(complex_band& taps) const
{
    // Carriers two apart show the mean delay, which the window has put within N/4 samples of zero.
    const double slope = std::arg(neighbour_correlation(taps, 2)) / 2;
    fill_gaps(taps, d_measured, d_plan.layout.span(), slope);

    // A carrier at the edge of the band, or of a notch, has measured neighbours on one side only.
    // It continues the line through the nearest two.
    for (int n = 0; n < d_plan.layout.span(); n++) {
        for (const int side : { -1, 1 }) {
            const bool at_edge = d_measured[n] == 0 && d_measured[n - side] == 0;
            if (at_edge && d_measured[n + side] != 0 && d_measured[n + 3 * side] != 0) {
                taps.set(n,
                         1.5F * taps[n + side] * phasor(-slope * side) -
                             0.5F * taps[n + 3 * side] * phasor(-3 * slope * side));
            }
        }
    }
}

} // namespace gr::slm::dsp
