// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::slm::dsp {

using bytes = std::vector<uint8_t>;

} // namespace gr::slm::dsp
