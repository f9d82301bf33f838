// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_plan.h"

namespace gr::slm::dsp {

//! Hands out the frame of one packet, symbol by symbol, with DC at N/2.
class frame_encoder
{
public:
    //! \p plan must outlive the encoder. \p packet has 1 to max_packet_len bytes.
    frame_encoder(const frame_plan& plan, bytes packet, int number);

    int remaining() const { return d_payload.first_symbol + d_payload.symbols - d_symbol; }

    void next(sample* out);

private:
    const frame_plan& d_plan;
    frame_section d_header;
    frame_section d_payload;
    bytes d_header_bytes;
    bytes d_payload_bytes;
    int d_symbol;      //!< in the layout, so negative during the sync words
    int d_carrier = 0; //!< in the current section
};

} // namespace gr::slm::dsp
