// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/constellation.h"
#include "packet_coding.h"

#include <string_view>

namespace gr::slm::dsp {

//! How groups of bits, lowest first, become carriers of mean power 1. On-air format.
class bit_mapping
{
public:
    //! Gray-coded BPSK, QPSK, 8-PSK, 16-QAM or 64-QAM. Refuses other \p bits as \p name.
    bit_mapping(std::string_view name, int bits);

    int bits() const { return d_bits; }
    const constellation& points() const { return d_points; }

    //! The bytes behind \p carriers carriers, and one more that a last group may touch.
    size_t buffer_size(int carriers) const
    {
        return static_cast<size_t>(carriers) * d_bits / 8 + 2;
    }

    //! Group number \p n of \p data as a carrier.
    sample map(const bytes& data, int n) const
    {
        const int bit = n * d_bits;
        const int pair = data[bit / 8] | data[bit / 8 + 1] << 8;
        return d_points.points()[(pair >> bit % 8) & ((1 << d_bits) - 1)];
    }

    //! Writes \p label as group number \p n of \p data, which starts as zeros.
    void unmap(int label, int n, bytes& data) const
    {
        const int bit = n * d_bits;
        const int pair = label << bit % 8;
        data[bit / 8] |= static_cast<uint8_t>(pair);
        data[bit / 8 + 1] |= static_cast<uint8_t>(pair >> 8);
    }

private:
    int d_bits;
    constellation d_points;
};

} // namespace gr::slm::dsp
