// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_codec.h"

namespace gr::slm::dsp {

//! Numbers the packets, and hands out the frame of each as OFDM symbols with DC at N/2.
class frame_encoder
{
public:
    //! \p plan must outlive the encoder.
    explicit frame_encoder(const frame_plan& plan);

    //! All the symbols in the frame of a packet of \p packet_len bytes.
    int frame_symbols(int packet_len, packet_mode mode) const;

    //! Begins the frame of \p packet, which has 1 to max_packet_len bytes.
    void start(const bytes& packet, packet_mode mode);

    //! Drops the rest of the current frame.
    void abandon() { d_symbol = d_end; }

    //! The symbols that are still to come, and how many of those belong to the preamble.
    int remaining() const { return d_end - d_symbol; }
    int remaining_preamble() const { return std::max(0, -d_symbol); }

    //! Writes the N carriers of the next symbol.
    void next(sample* out);

private:
    const frame_plan& d_plan;
    std::array<std::unique_ptr<frame_codec>, frame_kinds> d_codecs;
    int d_next_number = 0;
    packet_mode d_mode{};
    bytes d_labels;
    size_t d_labels_sent = 0;
    int d_symbol = 0; //!< as in the layout, and therefore negative during the preamble
    int d_end = 0;
};

} // namespace gr::slm::dsp
