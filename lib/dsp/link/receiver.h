// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_decoder.h"

#include <deque>

namespace gr::slm::dsp {

/*!
 * Finds and decodes the bursts in a stream of samples.
 *
 * It needs no sample beyond a burst's last. The search goes on during a payload, so a burst that
 * was cut short does not swallow the next one.
 */
class receiver
{
public:
    //! \p plan must outlive the receiver.
    explicit receiver(const frame_plan& plan);

    //! Appends the packets that end in these samples to \p packets. Returns how many bursts had a
    //! valid header and were lost all the same.
    int push(const sample* samples, int count, std::deque<received_packet>& packets);

private:
    const frame_plan& d_plan;
    const int64_t d_lookahead; //!< sync words and header
    sample_history d_samples;
    preamble_detector d_detector;
    preamble_estimator d_estimator;
    std::unique_ptr<burst_decoder> d_current;
    std::unique_ptr<burst_decoder> d_spare; //!< tries each hit without harm to the current
    bool d_receiving = false;
};

} // namespace gr::slm::dsp
