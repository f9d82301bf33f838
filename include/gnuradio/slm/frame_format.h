// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/slm/modem_options.h>

namespace gr::slm {

namespace dsp {
class frame_plan;
}

//! The modem's Gray-coded points of mean power 1, for 1, 2, 3, 4 or 6 \p bits per carrier.
SLM_API std::vector<gr_complex> constellation_points(int bits);

/*!
 * The modem's default candidate set: designed(fft_len, 16), with fewer than three stages where
 * \p fft_len is not a multiple of 8.
 */
SLM_API candidate_set default_candidates(int fft_len = 64);

/*!
 * \brief The packet modem's frame, which consists of a preamble, a header and a payload.
 *
 * A format is an immutable value that is cheap to copy. ofdm_tx and ofdm_rx build their own. It is
 * needed only for a transmitter that is assembled from packet_framer, modulator and burst_former.
 */
class SLM_API frame_format
{
public:
    static constexpr int max_packet_len = 4000;

    //! Throws std::invalid_argument for a format that could not be received.
    frame_format(const candidate_set& candidates, const frame_options& options);

    const candidate_set& candidates() const { return d_candidates; }

    //! The symbols of the preamble as they are sent, with DC at N/2.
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
