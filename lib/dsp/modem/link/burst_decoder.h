// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/frame/frame_codec.h"
#include "dsp/modem/sync/dc_tracker.h"
#include "dsp/modem/sync/synchronizer.h"

namespace gr::slm::dsp {

//! What became of a burst whose header was valid.
struct burst_report {
    packet_header header{};
    bool intact = false; //!< the payload arrived whole, and its checksum holds
    bytes packet;        //!< meaningful only if it is intact
    int payload_symbols = 0;
    int64_t start = 0;         //!< about the burst's first sample
    float snr_db = 0;          //!< on a carrier
    double carrier_offset = 0; //!< in carriers

    //! The channel during the preamble, if the carriers were asked for. See frequency_response().
    std::vector<sample> channel;

    //! The payload's equalised and de-rotated data carriers, if they were asked for.
    std::vector<sample> carriers;

    //! Their mean squared distance from the nearest points in dB, or NaN if there are none.
    float evm_db() const;
};

//! Reads one burst as its samples arrive.
class burst_decoder
{
public:
    //! \p plan and \p smoother must outlive the decoder.
    burst_decoder(const frame_plan& plan, const delay_smoother& smoother);

    //! The symbols of the preamble and the header.
    int opening_symbols(frame_kind format) const;

    /*!
     * Returns whether a valid header follows \p hit. \p samples must reach N/2 past that header.
     *
     * \param keep_carriers fill the channel and the carriers of the report
     */
    bool open(const sample_history& samples,
              const preamble_hit& hit,
              synchronizer& sync,
              bool keep_carriers);

    //! After open(): whether this release can decode the payload.
    bool has_known_mode() const { return is_modulation(d_report.header.mode.bits); }

    //! Reads as much of the payload as has arrived, and returns whether that was all of it.
    bool advance(const sample_history& samples);

    //! The first sample that advance() still needs.
    int64_t position() const { return d_window; }

    //! Concludes the burst, which has failed unless advance() has read all of it.
    const burst_report& finish();

private:
    void begin_section(int bits, int symbols);
    void read_symbol(const sample_history& samples);

    //! Decodes a stretch of the latest symbol, and puts its best candidate into d_choice.
    void decode(const stretch& each);

    const frame_plan& d_plan;
    std::array<std::unique_ptr<frame_codec>, frame_kinds> d_codecs;
    frame_kind d_format = format1;
    frame_codec* d_codec = nullptr;
    symbol_reader d_reader;
    blind_equalizer d_equalizer;
    dc_tracker d_dc;
    burst_report d_report;

    int64_t d_window = 0;
    int d_symbol = 0; //!< as in the layout
    int d_section_end = 0;
    int d_bits = 0; //!< per carrier in the current section
    bool d_keep_carriers = false;
    bool d_silent = false; //!< silence decodes to a fixed pattern, whose checksum can hold

    std::vector<sample> d_carriers;
    complex_band d_data;
    real_band d_weights;
    std::vector<int> d_choice;
    std::vector<int> d_candidates;
    std::vector<soft_symbol> d_soft_symbols;
    std::vector<float> d_llrs;
};

} // namespace gr::slm::dsp
