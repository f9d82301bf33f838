// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_front_end.h"

namespace gr::slm::dsp {

/*!
 * Tells when the signal has gone and left only noise, from which a tracker must not learn. Each
 * carrier's estimate would wander, and then lock onto a rotated copy of the constellation for good.
 *
 * A bad fit alone proves nothing, as it is usual on a coded link. A dropout is a run of symbols
 * that fit badly, and that are much weaker or fit much worse than those before. It ends when the
 * symbols are as they were, or when their magnitudes are too even for noise. The link has then
 * changed.
 */
class dropout_detector
{
public:
    //! Forgets the link, as a new channel estimate describes it afresh.
    void start() { *this = {}; }

    /*!
     * Takes the symbol that \p front has equalised, and returns whether it lies in a dropout.
     *
     * \param error its mean squared distance from the nearest points
     */
    bool observe(const channel_front_end& front, float error);

private:
    float d_symbols = 0; //!< in the two means
    float d_usual_power = 0;
    float d_usual_error = 0;
    float d_evidence = 0; //!< of a signal in the current dropout, in standard deviations
};

} // namespace gr::slm::dsp
