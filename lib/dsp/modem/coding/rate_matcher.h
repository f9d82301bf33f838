// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_mode.h"

#include <array>
#include <cstdint>
#include <vector>

namespace gr::slm::dsp {

//! What one stretch of format 2 holds, which is an OFDM symbol or a subblock of one.
struct stretch_shape {
    int carriers;
    packet_mode mode;
    int steps;        //!< of the trellis
    int subblock = 0; //!< as in stretch; each has a mask of its own
};

//! The most steps whose punctured outputs fit into \p capacity bits, and at least one.
int steps_that_fit(int capacity, code_rate rate);

/*!
 * Decides which output of the encoder each bit of a stretch carries. This combines puncturing,
 * repetition, interleaving and a fixed whitening mask into one table, as docs/format.md specifies.
 */
class rate_matcher
{
public:
    //! The sources and the signs are indexed by bit * carriers + carrier.
    struct table {
        stretch_shape shape{};
        bool has_repetitions = false; //!< whether any coded bit is sent more than once
        std::vector<int> sources;     //!< 2 * step for output A, and one more for output B
        std::vector<float> signs;     //!< -1 where the bit is sent inverted, and otherwise 1
        std::vector<uint8_t> masks;   //!< the same for each carrier, as the bits of its label
    };

    //! The result stays valid until the next call.
    const table& table_for(const stretch_shape& shape);

private:
    //! Enough for the header, the full symbols and the last symbol of a few modes.
    struct recent_tables {
        std::array<table, 8> tables;
        size_t oldest = 0;
    };

    std::vector<recent_tables> d_recent; //!< for each subblock
};

} // namespace gr::slm::dsp
