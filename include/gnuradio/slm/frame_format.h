// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/slm/carriers.h>

#include <optional>

namespace gr::slm {

namespace dsp {
class frame_plan;
}

//! The modem's Gray-coded points of mean power 1, for 1, 2, 3, 4 or 6 \p bits a carrier.
SLM_API std::vector<gr_complex> constellation_points(int bits);

//! The arguments of ofdm_tx and ofdm_rx that must match at both ends.
struct frame_options {
    carrier_lists occupied_carriers;
    carrier_lists pilot_carriers;
    pilot_lists pilot_symbols;
    int cp_len = 16;
    int bps_header = 1; //!< bits a carrier: 1, 2, 3, 4 or 6
    int bps_payload = 1;
    //! N values with DC at N/2, zero on every second carrier. Any scale will do.
    std::optional<std::vector<gr_complex>> sync_word1 = std::nullopt;
    //! N values likewise, on all carriers; an empty vector leaves this word out.
    std::optional<std::vector<gr_complex>> sync_word2 = std::nullopt;
    bool scramble_bits = true;
};

/*!
 * \brief The packet modem's frame: sync words, header and payload.
 *
 * An immutable value that is cheap to copy. The transmitter is packet_framer, modulator and
 * burst_former in a row, and the receiver is burst_receiver. Python's ofdm_tx and ofdm_rx put them
 * together.
 */
class SLM_API frame_format
{
public:
    static constexpr int max_packet_len = 4000;

    //! Throws std::invalid_argument for a format that could not be received.
    frame_format(const candidate_set& candidates, const frame_options& options);

    const candidate_set& candidates() const { return d_candidates; }

    //! The one or two sync words as they are sent, with DC at N/2.
    std::vector<std::vector<gr_complex>> sync_words() const;

    //! All the OFDM symbols in the frame of a packet of \p packet_len bytes.
    int frame_symbols(int packet_len) const;

    //! The back-off at which under 1 symbol in 1,000 passes magnitude 1.
    double safe_backoff_db(int oversample = 4) const;

    //! The scale of modulator that puts the mean power \p backoff_db (0 to 100) below 1.
    float scale(double backoff_db) const;

    //! For the module's own blocks.
    const dsp::frame_plan& plan() const { return *d_plan; }

private:
    candidate_set d_candidates;
    std::shared_ptr<const dsp::frame_plan> d_plan;
};

} // namespace gr::slm
