// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier_layout.h"

namespace gr::slm::dsp {

/*!
 * Finds the place in a list of pilot values again, after a symbol was lost or the start was missed.
 *
 * Where the pilots' polarity changes from symbol to symbol, as in IEEE 802.11a, a receiver that is
 * out of step sees the phase jump by half a turn whenever only one of the two places changes it.
 * The pattern of those jumps tells how far apart the places are.
 */
class pilot_alignment
{
public:
    explicit pilot_alignment(const carrier_layout& layout);

    /*!
     * Takes whether the phase \p flipped at what was taken for \p symbol of the layout. Returns how
     * many symbols further on the transmitter is, or 0 while there is no reason to think so.
     */
    size_t observe(uint64_t symbol, bool flipped);

private:
    size_t d_step; //!< the carriers repeat after this many symbols
    //! For each place in the list, where the polarity changed: a bit for each of the latest
    //! symbols.
    std::vector<uint32_t> d_changes;
    uint32_t d_flips = 0; //!< the same for the phase
};

} // namespace gr::slm::dsp
