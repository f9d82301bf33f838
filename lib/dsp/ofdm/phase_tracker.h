// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "drift_filter.h"
#include "dsp/types.h"

namespace gr::slm::dsp {

/*!
 * What one symbol says about the phase error a + b k on carrier k: the first derivative of its
 * log-likelihood (the score) and the Fisher information, each summed over the carriers.
 */
struct phase_evidence {
    float score;          //!< sum s_k
    float score_k;        //!< sum s_k k
    float information;    //!< sum I_k
    float information_k;  //!< sum I_k k
    float information_kk; //!< sum I_k k^2
};

/*!
 * Follows the phase that the carriers gather from symbol to symbol, with two Kalman filters.
 *
 * A carrier offset and phase noise rotate all carriers alike. A sampling-clock error rotates each
 * in proportion to its frequency, which is a slope across the band. Carriers count from the middle
 * of the band here, so that the two estimates are independent.
 */
class phase_tracker
{
public:
    //! The uncertainty at the start of a frame whose channel estimate is of unknown quality.
    static constexpr drift_filter::spread unknown_phase{ 0.07, 0.04 };

    explicit phase_tracker(int fft_len);

    //! Starts again at zero. \p phase is the uncertainty of the phase and of its rate.
    void start(drift_filter::spread phase = unknown_phase);

    //! Moves on by one symbol.
    void predict();

    double phase() const { return d_phase.value(); }
    double phase_variance() const { return d_phase.variance(); }

    //! In radians per symbol.
    double rate() const { return d_phase.rate(); }

    //! In radians per carrier.
    double slope() const { return d_slope.value(); }

    /*!
     * Takes a symbol whose \p evidence was gathered after removing the further phase \p removed.
     * If the phase \p jumped, the step says nothing about its rate.
     */
    void update(const phase_evidence& evidence, double removed, bool jumped);

    //! 1 if the symbols certainly come a whole sample later than at the start, -1 if earlier, else
    //! 0.
    int delay() const;

    //! Accounts for an FFT window that starts \p samples later from now on.
    void move_window(int samples) { d_slope.jump(two_pi * samples / d_fft_len); }

private:
    int d_fft_len;
    drift_filter d_phase;
    drift_filter d_slope;
    double d_phase_noise = 0; //!< the variance per symbol that the innovations have revealed
    double d_mean_innovation = 0;
};

} // namespace gr::slm::dsp
