// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/frame_format.h>

namespace gr::slm {

/*!
 * \brief Turns packets into frames of OFDM symbols, for modulator and burst_former.
 *
 * The input is bytes, with a length tag on the first byte of each packet. Each output item is the N
 * carriers of one symbol with DC at N/2, and the frame's length in symbols is under the same key.
 * The packet's other tags go onto the first symbol.
 */
class SLM_API packet_framer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_framer>;

    static sptr make(const frame_format& format, const std::string& len_tag_key = "packet_length");

    //! The packets that were dropped with a logged reason: too long, cut short or untagged.
    virtual uint64_t refused_packets() const = 0;
};

} // namespace gr::slm
