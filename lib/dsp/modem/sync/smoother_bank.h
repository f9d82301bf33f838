// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/frame/frame_plan.h"
#include "dsp/ofdm/delay_smoother.h"

namespace gr::slm::dsp {

/*!
 * Smooths a channel estimate as strongly as its multipath allows.
 *
 * It tries filters for several delay spreads, and keeps the result with the least expected error by
 * Stein's unbiased risk estimate: |in - out|^2 + 2 (noise power) (the filter's trace). Leaving the
 * estimate as it is competes too, so a channel that no filter suits comes to no harm.
 */
class smoother_bank
{
public:
    explicit smoother_bank(const frame_plan& plan);

    //! The filter that passes every delay within the cyclic prefix, for an estimate at \p snr.
    const delay_smoother& widest(float snr) const { return filters_for(snr).back(); }

    /*!
     * Smooths \p taps in place, which have a mean power near 1 and errors of the power \p noise.
     * Returns how much less noise is left than the widest filter would leave, as a factor.
     */
    float smooth(complex_band& taps, float noise);

private:
    const std::vector<delay_smoother>& filters_for(float snr) const;

    std::vector<std::vector<delay_smoother>> d_filters; //!< by SNR, and then by rising spread
    float d_active_count;
    complex_band d_centred;
    complex_band d_trial;
    complex_band d_best;
};

} // namespace gr::slm::dsp
