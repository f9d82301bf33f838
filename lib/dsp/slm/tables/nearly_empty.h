// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::slm::dsp {

/*!
 * Whether a symbol has too few carriers for a receiver to find its candidate, as the last one of a
 * packet may. A transmitter sends it as candidate 0, and a receiver favours that candidate without
 * insisting on it.
 *
 * Such a symbol needs no selection. A third of the carriers has 4.8 dB less power, which is more
 * than selection takes off the peak of a full symbol. The second limit serves a packet of one
 * symbol, and stays below the 12 carriers of the narrowest common layout, an LTE resource block.
 *
 * \param filled the carriers that are neither zero nor fixed
 * \param filled_before the same for the symbol before, or for a full one
 */
constexpr bool is_nearly_empty(int filled, int filled_before, int fft_len)
{
    constexpr int always_too_few = 11;
    return 3 * filled <= filled_before || filled <= std::min(always_too_few, fft_len / 4);
}

} // namespace gr::slm::dsp
