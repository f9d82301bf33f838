// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::slm::dsp {

//! A Kalman filter for a quantity that changes at a nearly steady rate, once per symbol.
class drift_filter
{
public:
    //! Standard deviations of the quantity and of its change per symbol.
    struct spread {
        double value;
        double rate;
    };

    //! Starts at zero, give or take \p initial, and wanders by \p wander per symbol.
    drift_filter(spread initial, spread wander)
        : d_wander(wander),
          d_variance(initial.value * initial.value),
          d_rate_variance(initial.rate * initial.rate)
    {
    }

    double value() const { return d_value; }
    double rate() const { return d_rate; }
    double variance() const { return d_variance; }

    //! Moves on by one symbol, in which the quantity wanders by a further \p extra_variance.
    void predict(double extra_variance = 0)
    {
        d_value += d_rate;
        d_variance +=
            2 * d_covariance + d_rate_variance + d_wander.value * d_wander.value + extra_variance;
        d_covariance += d_rate_variance;
        d_rate_variance += d_wander.rate * d_wander.rate;
    }

    //! Adds to the variances of the quantity and of its rate.
    void doubt(double variance, double rate_variance)
    {
        d_variance += variance;
        d_rate_variance += rate_variance;
    }

    //! Takes a known \p step of the quantity, and one of its rate.
    void jump(double step, double rate_step = 0)
    {
        d_value += step;
        d_rate += rate_step;
    }

    //! Takes a measured \p error of value(), and returns by how much value() moved.
    double correct(double error, double error_variance)
    {
        const double total = d_variance + error_variance;
        const double step = error * d_variance / total;
        d_value += step;
        d_rate += error * d_covariance / total;
        d_rate_variance -= d_covariance * d_covariance / total;
        d_covariance *= error_variance / total;
        d_variance *= error_variance / total;
        return step;
    }

private:
    spread d_wander;
    double d_value = 0;
    double d_rate = 0;
    double d_variance;
    double d_covariance = 0;
    double d_rate_variance;
};

} // namespace gr::slm::dsp
