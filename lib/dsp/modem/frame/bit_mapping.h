// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/constellation.h"

#include <string_view>

namespace gr::slm::dsp {

//! Whether the modem has a constellation of \p bits bits per carrier.
constexpr bool is_modulation(int bits) { return bits >= 1 && bits <= 6 && bits != 5; }

//! Refuses \p bits as the argument \p name unless is_modulation() holds.
int check_modulation(std::string_view name, int bits);

/*!
 * Gray-coded BPSK, QPSK, 8-PSK, 16-QAM or 64-QAM with a mean power of 1. The index of a point is
 * the group of bits that it stands for. This is part of the on-air format.
 */
const constellation& gray_constellation(int bits);

} // namespace gr::slm::dsp
