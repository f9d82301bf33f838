// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/frame_format.h>

namespace gr::slm {

/*!
 * \brief An OFDM packet transmitter with a low peak-to-average power ratio.
 *
 * Only ofdm_rx can receive its bursts; the stock OFDM receiver cannot.
 *
 * The input is bytes, with a length tag on the first byte of each packet of 1 to 4,000 bytes. The
 * output is one burst for each packet, with its length in samples under the same key. No sample
 * exceeds magnitude 1. The packet's other tags, such as "tx_time", move to the first sample of the
 * burst, which is the first zero of its lead if it has one. "tx_eob" moves to the last sample of
 * its tail. All methods are safe while running.
 */
class SLM_API ofdm_tx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_tx>;

    //! Throws std::invalid_argument for options that are out of range or could not be received.
    static sptr make(const candidate_set& candidates = default_candidates(),
                     const modem_options& options = {});

    //! The frame in the mode that the block was made with.
    virtual const frame_format& format() const = 0;

    //! Changes the constellation and the code rate from the next packet on. No rate means format 1.
    virtual void set_mode(int bps_payload, const std::optional<std::string>& code_rate) = 0;

    //! Tries only the first \p n candidates from the next packet on, at an unchanged level.
    virtual void set_active_candidates(int n) = 0;
    virtual int active_candidates() const = 0;

    //! The samples in the burst of a packet in the current mode, with lead, rolloff and tail.
    virtual int64_t burst_length(int packet_len) const = 0;

    //! The zeros that end each burst in the current mode.
    virtual int tail() const = 0;

    //! The mean power of a burst in the current mode, in dB below full scale.
    virtual double backoff_db() const = 0;

    //! The distortion in dB that peak cancellation may add in the current mode, if it is on.
    virtual std::optional<double> evm_budget_db() const = 0;

    //! How many samples were cut down to magnitude 1.
    virtual uint64_t limited_samples() const = 0;

    //! How many packets were dropped, with a logged reason, as too long, cut short or untagged.
    virtual uint64_t refused_packets() const = 0;
};

} // namespace gr::slm
