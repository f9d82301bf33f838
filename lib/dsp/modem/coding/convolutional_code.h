// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bytes.h"

#include <array>

/*!
 * \file
 * The rate-1/2 convolutional code of constraint length 7 with the generators 133 and 171 (octal),
 * as in IEEE 802.11a. One input bit is one step of the trellis, and gives the outputs A and B.
 */

namespace gr::slm::dsp {

//! The encoder's state is its last six input bits, with the newest as the least significant.
constexpr int code_memory = 6;
constexpr int trellis_states = 1 << code_memory;

//! The generators with their bits reversed, to suit that order.
constexpr std::array<int, 2> generators{ 0b1101101, 0b1001111 };

//! Output A (0) or B (1) for the seven input bits in \p shift_register.
constexpr int code_output(int shift_register, int output)
{
    int taps = shift_register & generators[output];
    taps ^= taps >> 4;
    taps ^= taps >> 2;
    return (taps ^ taps >> 1) & 1;
}

//! The steps for \p byte_count bytes and the zeros that return the encoder to state 0.
constexpr int trellis_steps(int byte_count) { return 8 * byte_count + code_memory; }

//! Replaces \p coded with the outputs A and B of every step, one bit in each element.
void convolve(const bytes& data, bytes& coded);

} // namespace gr::slm::dsp
