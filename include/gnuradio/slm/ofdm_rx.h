// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/burst_receiver.h>

namespace gr::slm {

/*!
 * \brief The receiver for ofdm_tx. It takes both frame formats, and every mode of format 2.
 *
 * It cannot receive the stock OFDM transmitter. Its streams and tags are those of burst_receiver.
 *
 * Two message ports report each burst whose header was valid, whether or not its payload was. They
 * cost nothing while they are unconnected.
 *
 * - "bursts" sends a dictionary with "snr_db", "evm_db", "carrier_offset" (in carriers),
 *   "bps_payload", "code_rate" (a symbol such as "1/2", or nil in format 1), "crc_ok",
 *   "packet_length", "packet_num", "burst_start" and "channel". A mode that this release does not
 *   know has a "bps_payload" of 0. "channel" is the frequency response that the preamble shows: N
 *   complex values with DC at N/2, of mean power 1 on the carriers in use and zero on the others.
 *   Its delays count from "burst_start".
 * - "symbols" sends a PDU of the payload's equalised and de-rotated data carriers, with that
 *   dictionary as its metadata.
 */
class SLM_API ofdm_rx : public burst_receiver
{
public:
    using sptr = std::shared_ptr<ofdm_rx>;

    //! Throws std::invalid_argument for options that are out of range or could not be received.
    static sptr make(const candidate_set& candidates = default_candidates(),
                     const modem_options& options = {});

    virtual const frame_format& format() const = 0;

    //! The SNR on a carrier in the latest burst, or NaN before the first. Safe while running.
    virtual float snr_db() const = 0;
};

} // namespace gr::slm
