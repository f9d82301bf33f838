// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/detection/blind_equalizer.h"
#include "smoother_bank.h"

namespace gr::slm::dsp {

/*!
 * Measures how fast the channel changes during a preamble.
 *
 * It fits a straight line through the words on each carrier that several of them use, and compares
 * the slopes with the noise where a word is empty. In a channel that moves quickly, the mean over
 * the preamble is already out of date for the header, before any tracker could notice.
 */
class motion_estimator
{
public:
    //! \p plan and \p smoothers must outlive the estimator.
    motion_estimator(const frame_plan& plan, frame_kind format, const smoother_bank& smoothers);

    //! Sets the motion in \p state, whose taps must be the least-squares fit to \p words.
    void estimate(const value_lists& words, channel_state& state);

private:
    //! A word and a position among its N carriers.
    struct place {
        int word;
        int position;
    };

    //! The slope at one position of the band is the sum of factor * Y over its terms.
    struct term {
        place at;
        sample factor;
    };

    float noise_in_gaps(const value_lists& words, float limit) const;

    const smoother_bank& d_smoothers;
    const int d_first; //!< where the band starts among the N carriers
    const int d_span;
    bool d_complete = true; //!< the words cover every carrier in use
    std::vector<place> d_gaps;
    std::vector<term> d_terms;
    std::vector<int> d_sloped; //!< the positions of the band that have terms
    float d_leverage = 0;      //!< the noise power over the variance of their slopes
    real_band d_known;
    real_band d_lead; //!< the symbols from a carrier's mean time to the first header symbol
    complex_band d_slopes;
};

} // namespace gr::slm::dsp
