// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "drift_filter.h"

namespace gr::slm::dsp {

//! What one symbol says about the error of the logarithm of the gain, as in phase_evidence.
struct level_evidence {
    float score;
    float information; //!< what known data would give
};

/*!
 * Follows a gain that is unknown and may move. A wrong level, a gain step and automatic gain
 * control are all such a gain.
 *
 * A Kalman filter follows the logarithm of the gain and its rate. It is slow, so that a steady gain
 * costs next to no sensitivity, until the symbols disagree with it by more than noise explains. The
 * first surprise is taken for a step, and those that follow it for motion.
 */
class level_tracker
{
public:
    level_tracker();

    //! Starts at a gain of 1 before the next symbol, and changes by \p rate nepers per symbol.
    void start(double rate = 0);

    //! The factor that removes the gain of the current symbol.
    double scale() const { return d_scale; }

    //! The change per symbol in nepers, or 0 if it is too small to matter within a symbol.
    double rate() const { return d_rate; }

    //! Whether the gain is uncertain enough for a symbol's own decisions to improve on it.
    bool is_moving() const { return d_motion > 0 || d_rate != 0 || d_surprise != 0; }

    //! Takes the amplitude of the current symbol to be \p nepers higher.
    void correct(double nepers);

    /*!
     * Concludes the current symbol, whose decisions show an \p error of this \p variance, and
     * predicts the next. Returns the part of the error that it has taken over.
     */
    double update(double error, double variance);

    //! Concludes a symbol whose decisions say nothing. The gain stays where it is.
    void hold();

private:
    void predict();

    drift_filter d_filter;
    double d_surprise = 0; //!< the corrections of the current symbol
    double d_rate = 0;
    double d_motion = 0; //!< the mean square of the recent errors, less what noise explains
    double d_scale = 1;
};

} // namespace gr::slm::dsp
