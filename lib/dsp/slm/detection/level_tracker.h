// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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
 * The logarithm of the gain has a value and a rate. Both stand still until the symbols disagree
 * with them by more than noise explains, so that a steady gain costs no sensitivity. The first
 * surprise is taken for a step, and those that follow it for motion.
 */
class level_tracker
{
public:
    //! Starts at a gain of 1 before the next symbol, and changes by \p rate nepers per symbol.
    void start(double rate = 0);

    //! The factor that removes the gain of the current symbol.
    double scale() const { return d_scale; }

    //! The change per symbol in nepers, or 0 if it is too small to be sure of.
    double rate() const { return d_rate; }

    //! Whether the gain is uncertain enough for a symbol's own decisions to improve on it.
    bool is_moving() const { return d_motion > 0 || d_rate != 0 || d_surprise != 0; }

    //! Takes the amplitude of the current symbol to be \p nepers higher.
    void correct(double nepers);

    //! Concludes the current symbol with what its decisions say, and predicts the next.
    void update(const level_evidence& evidence);

    //! Concludes a symbol whose decisions say nothing. The gain stays where it is.
    void hold();

private:
    void move_to(double predicted);

    double d_predicted = 0;
    double d_surprise = 0; //!< the corrections of the current symbol
    double d_rate = 0;
    double d_motion = 0; //!< the mean square of the recent errors, less what noise explains
    double d_scale = 1;
};

} // namespace gr::slm::dsp
