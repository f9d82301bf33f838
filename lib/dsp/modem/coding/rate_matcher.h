// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_mode.h"

#include <array>
#include <cstdint>
#include <vector>

namespace gr::slm::dsp {

//! What one OFDM symbol of format 2 holds.
struct symbol_shape {
    int carriers;
    packet_mode mode;
    int steps; //!< of the trellis
};

//! The most steps whose punctured outputs fit into \p capacity bits, and at least one.
int steps_that_fit(int capacity, code_rate rate);

/*!
 * Decides which output of the encoder each bit of a symbol carries. This combines puncturing,
 * repetition, interleaving and a fixed whitening mask into one table, as docs/format.md specifies.
 */
class rate_matcher
{
public:
    //! Both arrays are indexed by bit * carriers + carrier.
    struct table {
        symbol_shape shape{};
        std::vector<int> sources; //!< 2 * step for output A, and one more for output B
        std::vector<float> signs; //!< -1 where the bit is sent inverted, and otherwise 1
    };

    //! The result stays valid until the next call.
    const table& table_for(const symbol_shape& shape);

private:
    //! Enough for the header, the full symbols and the last symbol of a few modes.
    std::array<table, 8> d_recent;
    size_t d_oldest = 0;
};

} // namespace gr::slm::dsp
