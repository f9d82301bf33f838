// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band.h"

namespace gr::slm::dsp {

//! The noise is never taken to be more than 60 dB below the signal, which keeps all sums finite.
constexpr float least_noise_share = 1e-6F;

/*!
 * Estimates the power of noise and interference on each carrier from the residuals of decisions.
 *
 * A carrier's own average is noisy, so all carriers share one noise floor. Only a carrier whose
 * average stands clearly above the floor gets a higher value, and then counts for less.
 */
class noise_estimator
{
public:
    //! \p active is 1 at the positions that the layout uses.
    explicit noise_estimator(const real_band& active);

    //! Forgets all measurements, and assumes \p noise on every carrier until the next one.
    void guess(float noise);

    //! Starts from \p powers, each of which is the mean of \p count measurements.
    void start(const real_band& powers, float count, float least);

    /*!
     * Takes the residual \p powers of one symbol, at the positions where \p trusted is positive.
     * The floor never falls below \p least.
     */
    void update(const real_band& powers, const real_band& trusted, float least);

    //! Doubles every estimate.
    void raise();

    bool measured() const { return d_count > 0; }
    float floor() const { return d_floor; }

    //! The mean over the carriers, which includes any interference.
    float mean() const;

    //! 1 / (noise power) of each position.
    const real_band& precisions() const { return d_precisions; }

private:
    void settle(float least);

    real_band d_active;
    float d_active_count;
    real_band d_averages;
    real_band d_precisions;
    float d_count = 0; //!< the measurements behind each average
    float d_floor = 1;
};

} // namespace gr::slm::dsp
