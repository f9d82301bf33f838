// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::slm::dsp {

using bytes = std::vector<uint8_t>;

//! Bit \p n of \p data, where each byte counts from its least significant bit.
inline int bit_at(const bytes& data, int n) { return data[n >> 3] >> (n & 7) & 1; }

} // namespace gr::slm::dsp
