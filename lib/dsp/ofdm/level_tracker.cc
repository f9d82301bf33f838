// SPDX-License-Identifier: GPL-3.0-or-later

#include "level_tracker.h"

#include <algorithm>
#include <cmath>

namespace gr::slm::dsp {

namespace {

//! A preamble at a low SNR can hide a rate of a few times this.
constexpr drift_filter::spread initial_spread{ 0.01, 0.02 };
constexpr drift_filter::spread wander{ 0, 0.0005 };

//! The share of each symbol in the mean square of the errors.
constexpr double error_share = 0.25;

//! Errors count as motion once their mean square is this multiple of what noise causes.
constexpr double motion_threshold = 3;

//! A change of more than 7 dB between two symbols is a step, and says nothing about the next.
constexpr double fastest_rate = 0.8;

//! A moving gain is expected to miss its prediction by this share of its rate.
constexpr double rate_doubt = 0.3;

//! A rate below this many standard errors of one symbol's level spreads the carriers by far less
//! than the noise.
constexpr double least_rate = 5;

} // namespace

level_tracker::level_tracker() : d_filter(initial_spread, wander) {}

void level_tracker::start(double rate)
{
    *this = {};
    d_rate = rate;
    d_filter.jump(0, rate);
    predict();
}

void level_tracker::predict()
{
    d_filter.doubt(0, std::max(0.0, d_motion) + std::pow(rate_doubt * d_filter.rate(), 2));
    d_filter.predict();
    d_surprise = 0;
    correct(0);
}

void level_tracker::correct(double nepers)
{
    d_surprise += nepers;
    d_scale = std::exp(-(d_filter.value() + d_surprise));
}

double level_tracker::update(double error, double variance)
{
    error += d_surprise;
    if (!(std::abs(error) < fastest_rate)) {
        hold();
        return 0;
    }
    d_motion += error_share * (error * error - motion_threshold * variance - d_motion);
    d_filter.doubt(std::max(0.0, d_motion), 0);
    const double step = d_filter.correct(error, variance) - d_surprise;
    d_rate = std::pow(d_filter.rate() / least_rate, 2) > variance ? d_filter.rate() : 0;
    predict();
    return step;
}

void level_tracker::hold()
{
    d_rate = 0;
    d_filter.jump(d_surprise, -d_filter.rate());
    predict();
}

} // namespace gr::slm::dsp
