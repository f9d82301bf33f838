// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/link/packet_coding.h"

#include <gnuradio/logger.h>
#include <gnuradio/tags.h>

#include <atomic>

namespace gr::slm {

//! Gathers packets from a tagged stream of bytes, however the stream is cut.
class packet_collector
{
public:
    //! The reason for each dropped packet goes to \p logger.
    packet_collector(pmt::pmt_t len_tag_key, gr::logger_ptr logger);

    //! How many packets were dropped. Any thread may ask.
    uint64_t refused_packets() const { return d_refused; }

    /*!
     * Takes bytes, which start at item \p first and carry \p tags, until a packet is complete.
     * Returns how many it took.
     */
    int take(const uint8_t* data, int count, uint64_t first, const std::vector<gr::tag_t>& tags);

    bool complete() const { return d_length > 0 && d_packet.size() == d_length; }
    const dsp::bytes& packet() const { return d_packet; }

    //! The packet's tags, without its length.
    const std::vector<gr::tag_t>& tags() const { return d_tags; }

    //! Waits for the next packet.
    void clear();

private:
    void drop(const std::string& reason);
    void open(const gr::tag_t& tag);
    void append(const uint8_t* data, size_t count, uint64_t first);

    pmt::pmt_t d_len_tag_key;
    gr::logger_ptr d_logger;
    std::atomic<uint64_t> d_refused{ 0 };
    size_t d_length = 0;     //!< 0 outside a packet
    bool d_dropping = false; //!< the bytes up to the next length tag have been reported
    dsp::bytes d_packet;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::slm
