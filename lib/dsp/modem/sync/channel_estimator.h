// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/detection/blind_equalizer.h"
#include "smoother_bank.h"

namespace gr::slm::dsp {

//! Estimates the channel, and the noise on each carrier, from the known words of a preamble.
class channel_estimator
{
public:
    //! \p plan and \p smoothers must outlive the estimator.
    channel_estimator(const frame_plan& plan, frame_kind format, smoother_bank& smoothers);

    //! 1 at the positions in use that some word covers.
    const real_band& measured() const { return d_measured; }

    //! Writes the least-squares fit Y = H S of each carrier, over \p words of N carriers.
    void fit(const value_lists& words, complex_band& taps) const;

    //! Fits \p words, and takes the noise on each carrier from what the fit leaves.
    void measure(const value_lists& words, channel_state& state);

    //! After measure(): repairs carriers that have interference or no estimate, and smooths.
    void refine(channel_state& state);

    //! Writes the channel that lies within the cyclic prefix and best explains \p words.
    void fit_smoothly(const value_lists& words, complex_band& taps);

    //! What word \p w holds at a position from 0 to N - 1 if the channel is \p taps.
    sample expected(const complex_band& taps, int w, int position) const;

private:
    void repair_outliers(channel_state& state);
    void interpolate_unmeasured(complex_band& taps) const;

    const frame_plan& d_plan;
    const value_lists& d_sent;
    smoother_bank& d_smoothers;
    const int d_first; //!< where the band starts among the N carriers
    real_band d_measured;
    real_band d_inverse_energies; //!< 1 / (the sum of |S|^2 over the words)
    float d_mean_inverse_energy = 0;
    bool d_complete = true; //!< the words cover every carrier in use
    real_band d_residuals;
    complex_band d_raw;
    complex_band d_smoothed;
};

} // namespace gr::slm::dsp
