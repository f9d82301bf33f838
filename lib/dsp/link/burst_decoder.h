// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/channel_equalizer.h"
#include "preamble_estimator.h"

namespace gr::slm::dsp {

struct received_packet {
    bytes data;
    int number;
    int payload_symbols;
    int64_t start; //!< about the burst's first sample
    float snr_db;  //!< on a carrier, from the distance to the decisions
};

//! Reads one burst as its samples arrive.
class burst_decoder
{
public:
    //! \p plan must outlive the decoder.
    explicit burst_decoder(const frame_plan& plan);

    //! Whether a valid header follows \p hit. \p samples must reach N/2 past that header.
    bool
    open(const sample_history& samples, const preamble_hit& hit, preamble_estimator& estimator);

    //! Reads as much of the payload as has arrived, and returns whether that was all.
    bool advance(const sample_history& samples);

    //! The first sample that advance() still needs.
    int64_t position() const { return d_window; }

    //! After the last advance(): the packet, or nothing if its checksum fails.
    std::optional<received_packet> packet();

private:
    void begin(const frame_section& section);

    const frame_plan& d_plan;
    symbol_reader d_reader;
    channel_equalizer d_equalizer;
    std::vector<sample> d_symbol;
    int64_t d_start = 0;
    int64_t d_window = 0;
    packet_header d_header{};
    frame_section d_section{};
    int d_carriers_read = 0;
    bool d_ruined = false; //!< silence slices to a fixed pattern, whose checksum can hold
    bytes d_bytes;
};

} // namespace gr::slm::dsp
