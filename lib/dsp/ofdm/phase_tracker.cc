// SPDX-License-Identifier: GPL-3.0-or-later

#include "phase_tracker.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! The random change per symbol of the phase and its rate that a good oscillator shows.
constexpr drift_filter::spread phase_wander{ 0.01, 0.001 };

//! A clock error of 50 ppm adds this slope per symbol, whatever N is.
constexpr double slope_rate_spread = 4e-4;

//! The share of each symbol in the mean square of the innovations.
constexpr double innovation_share = 0.2;

//! Innovations count as phase noise once their mean square is this multiple of the expected one.
constexpr double phase_noise_threshold = 3;

drift_filter fresh_slope(int fft_len)
{
    return { { 1e-3 + 0.3 / fft_len, slope_rate_spread }, { 0.002 / fft_len, 1e-6 } };
}

} // namespace

phase_tracker::phase_tracker(int fft_len)
    : d_fft_len(fft_len), d_phase(unknown_phase, phase_wander), d_slope(fresh_slope(fft_len))
{
}

void phase_tracker::start(drift_filter::spread phase)
{
    d_phase = { phase, phase_wander };
    d_slope = fresh_slope(d_fft_len);
    d_phase_noise = 0;
    d_mean_innovation = 0;
}

void phase_tracker::predict()
{
    d_phase.predict(d_phase_noise);
    d_slope.predict();
}

void phase_tracker::update(const phase_evidence& evidence, double removed, bool jumped)
{
    const double information = evidence.information;
    if (!(information > 1e-9)) {
        return;
    }
    // A weighted least-squares line through the angles of the carriers.
    const double centre = evidence.information_k / information;
    const double leverage = evidence.information_kk - centre * evidence.information_k;
    const double slope_step =
        leverage > 1e-3 * information
            ? d_slope.correct((evidence.score_k - centre * evidence.score) / leverage, 1 / leverage)
            : 0;
    const double error = removed + evidence.score / information - slope_step * centre;
    const double expected = d_phase.variance() - d_phase_noise + 1 / information;
    d_mean_innovation +=
        innovation_share * (error * error - phase_noise_threshold * expected - d_mean_innovation);
    d_phase_noise = std::clamp(d_mean_innovation, 0.0, 1.0);
    if (jumped) {
        d_phase.jump(error);
    } else {
        d_phase.correct(error, 1 / information);
    }
}

int phase_tracker::delay() const
{
    const double doubt = 3 * std::sqrt(d_slope.variance());
    const double certain = std::max(0.0, std::abs(slope()) - doubt) * d_fft_len / two_pi;
    return certain < 1 ? 0 : slope() < 0 ? 1 : -1;
}

} // namespace gr::slm::dsp
