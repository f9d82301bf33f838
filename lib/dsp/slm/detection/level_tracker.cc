// SPDX-License-Identifier: GPL-3.0-or-later

#include "level_tracker.h"

#include <algorithm>
#include <cmath>

namespace gr::slm::dsp {

namespace {

//! The share of each symbol in the mean square of the errors.
constexpr double error_share = 0.25;

//! Errors count as motion once their mean square is this multiple of what noise causes.
constexpr double motion_threshold = 5;

//! A change of more than 7 dB between two symbols is a step, and says nothing about the next.
constexpr double fastest_rate = 0.8;

//! A moving gain is expected to miss its prediction by this share of its rate.
constexpr double rate_doubt = 0.2;

} // namespace

void level_tracker::start(double rate)
{
    d_rate = rate;
    d_motion = 0;
    move_to(rate);
}

void level_tracker::move_to(double predicted)
{
    d_predicted = predicted;
    d_surprise = 0;
    correct(0);
}

void level_tracker::correct(double nepers)
{
    d_surprise += nepers;
    d_scale = std::exp(-(d_predicted + d_surprise));
}

void level_tracker::update(const level_evidence& evidence)
{
    const double variance = 1 / double{ evidence.information };
    const double error = d_surprise + evidence.score * variance;
    if (!(std::abs(error) < fastest_rate)) {
        hold();
        return;
    }
    const bool was_moving = d_motion > 0 || d_rate != 0;
    d_motion += error_share * (error * error - motion_threshold * variance - d_motion);
    const double wander = std::max(0.0, d_motion) + std::pow(rate_doubt * d_rate, 2);
    const double step = error * wander / (wander + variance);
    d_rate += was_moving ? step / 2 : 0;
    // A rate that one symbol could not measure would only carry the gain away.
    d_rate = d_rate * d_rate > variance ? d_rate : 0;
    if (step != 0 || is_moving()) {
        move_to(d_predicted + step + d_rate);
    }
}

void level_tracker::hold()
{
    d_rate = 0;
    move_to(d_predicted + d_surprise);
}

} // namespace gr::slm::dsp
