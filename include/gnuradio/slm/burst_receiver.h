// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/frame_format.h>

namespace gr::slm {

/*!
 * \brief The packet modem's receiver, made from a frame_format. ofdm_rx is the same block.
 *
 * The input is samples, whose tags are ignored. The output is the bytes of each packet whose
 * checksum holds. The first byte has tags with the length, the number of payload symbols and the
 * packet's number. It also has "snr_db", the SNR on a carrier, and "burst_start", the number of the
 * burst's first input sample.
 */
class SLM_API burst_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_receiver>;

    //! An empty \p frame_length_tag_key or \p packet_num_tag_key leaves that tag out.
    static sptr make(const frame_format& format,
                     const std::string& packet_length_tag_key = "packet_length",
                     const std::string& frame_length_tag_key = "frame_length",
                     const std::string& packet_num_tag_key = "packet_num");

    virtual uint64_t received_packets() const = 0;

    //! The bursts whose header was valid and whose payload was not.
    virtual uint64_t failed_packets() const = 0;
};

} // namespace gr::slm
