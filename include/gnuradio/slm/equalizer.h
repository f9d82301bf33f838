// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/constellation.h>
#include <gnuradio/digital/ofdm_equalizer_base.h>
#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/slm/carriers.h>

namespace gr::slm {

/*!
 * \brief An equalizer for digital::ofdm_frame_equalizer_vcvc that also undoes SLM.
 *
 * It belongs in a stock OFDM receiver whose transmitter uses modulator. It divides by the channel,
 * detects the candidate as index_detector does, and undoes its rotation. It tracks the phase and
 * the sampling clock, and follows the channel at a rate that suits the SNR and the speed of the
 * change. Its output is soft, which means that it is not sliced, and it is zero on unused carriers.
 * It learns nothing while the signal is gone, and warns once if no candidate fits for long. Give
 * each frame equalizer its own instance.
 */
class SLM_API equalizer : public digital::ofdm_equalizer_base
{
public:
    using sptr = std::shared_ptr<equalizer>;

    static constexpr float default_alpha = 0.05F;

    /*!
     * \param candidates,constellation,occupied_carriers,pilot_carriers,pilot_symbols,shift as in
     * index_detector
     * \param symbols_skipped how far into the lists a frame starts: 1 after a header symbol
     * \param alpha the least share of one symbol in the estimate of a slowly fading channel; 0
     * keeps the initial taps, however the channel moves
     */
    static sptr make(const candidate_set& candidates,
                     const digital::constellation_sptr& constellation,
                     const carrier_lists& occupied_carriers,
                     const carrier_lists& pilot_carriers,
                     const pilot_lists& pilot_symbols,
                     bool shift = true,
                     int symbols_skipped = 0,
                     float alpha = default_alpha);

    //! The index of each symbol of the latest frame, as index_len() numbers each. Safe while
    //! running.
    virtual std::vector<int> indices() const = 0;

    //! The lowest confidence in the latest frame, as index_detector defines it.
    virtual float confidence() const = 0;

    //! The numbers in one index: 1, or for a per_subblock set one for each subblock.
    virtual int index_len() const = 0;

protected:
    using ofdm_equalizer_base::ofdm_equalizer_base;
};

} // namespace gr::slm
