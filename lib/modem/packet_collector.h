// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/frame/packet_coding.h"

#include <gnuradio/block.h>

#include <algorithm>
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
     * Starts a call of a block's work function, in which its input has \p count \p bytes from item
     * \p first on. get_tags(tags, first, end) stands for the block's protected get_tags_in_range.
     */
    template <class GetTags>
    void offer(const void* bytes, uint64_t first, int count, GetTags get_tags)
    {
        d_offered = static_cast<const uint8_t*>(bytes);
        d_first = d_next = first;
        // A block that takes one packet for each call should not fetch the whole buffer's tags.
        d_end = first + std::min(count, dsp::max_packet_len);
        get_tags(d_offered_tags, d_first, d_end);
    }

    //! Takes offered bytes until a packet is complete. Returns false if they run out first.
    bool collect();

    //! How many of the offered bytes have been taken, which the block has to consume.
    int taken() const { return static_cast<int>(d_next - d_first); }

    const dsp::bytes& packet() const { return d_packet; }

    //! The packet's tags, without its length.
    const std::vector<gr::tag_t>& tags() const { return d_tags; }

    //! Waits for the next packet.
    void clear();

private:
    bool complete() const { return d_length > 0 && d_packet.size() == d_length; }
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

    // The offered bytes are the stream's items from d_first up to d_end.
    const uint8_t* d_offered = nullptr;
    uint64_t d_first = 0;
    uint64_t d_next = 0;
    uint64_t d_end = 0;
    std::vector<gr::tag_t> d_offered_tags;
};

} // namespace gr::slm
