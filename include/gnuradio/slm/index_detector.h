// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/constellation.h>
#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/slm/carriers.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * \brief Finds the candidate of each equalised symbol and tags its index, for derotator.
 *
 * Each item is the N carriers of one symbol, and passes unchanged. The block picks the candidate
 * that is most likely, given the pilots, the constellation and the noise that it has measured on
 * each carrier. The common phase may be unknown, and it may drift, as may the sampling clock. An
 * "ofdm_sync_chan_taps" tag weights the carriers by |H|^2 from there on. Index and confidence tags
 * from upstream are replaced.
 *
 * With \p equalize, the block takes symbols straight from the FFT or the channel estimator, and it
 * and derotator together replace digital::ofdm_frame_equalizer_vcvc. It removes the carrier offset
 * of the "ofdm_sync_carr_offset" tag, starts from the channel of "ofdm_sync_chan_taps", and tracks
 * it as slm::equalizer does. Its symbols are equalised but still rotated. They come out when their
 * frame is complete, with the length tag and with the channel at the end of the frame.
 *
 * The decision on a symbol of a chained set may wait for the next four, but never beyond the end of
 * a frame or of the stream.
 *
 * The block warns once if no candidate fits for long although the signal is strong, or if the
 * symbols have been through hard decisions. It keeps its channel through a gap of noise.
 */
class SLM_API index_detector : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<index_detector>;

    /*!
     * Throws std::invalid_argument for a set whose candidates it could not tell apart, or that
     * would take more than 512 MiB.
     *
     * \param candidates the transmitter's candidate set
     * \param constellation of the data, at the scale of the input; null for pilots alone
     * \param occupied_carriers the data carriers, without the pilots
     * \param pilot_carriers the pilot carriers
     * \param pilot_symbols the pilots' values
     * \param shift the input has DC at N/2
     * \param tag_key the key of the index tag
     * \param len_tag_key the tag that starts a frame, and so the lists and the tracking
     * \param skip_symbols the sync words that open each frame; they get index 0
     * \param symbols_skipped how far into the lists the first symbol after those is
     * \param confidence_key the key of a tag with confidence(); empty for none
     * \param equalize the input has not been equalised
     * \param cp_len the cyclic prefix, over which a carrier offset gathers phase; for \p equalize
     * \param fixed_frame_len the symbols in each frame, or 0 to read that from the length tag
     */
    static sptr make(const candidate_set& candidates,
                     const digital::constellation_sptr& constellation,
                     const carrier_lists& occupied_carriers,
                     const carrier_lists& pilot_carriers,
                     const pilot_lists& pilot_symbols,
                     bool shift = true,
                     const std::string& tag_key = "slm_index",
                     const std::string& len_tag_key = "",
                     int skip_symbols = 0,
                     int symbols_skipped = 0,
                     const std::string& confidence_key = "slm_confidence",
                     bool equalize = false,
                     int cp_len = 0,
                     int fixed_frame_len = 0);

    //! Of the latest symbol: 1 if the best candidate fits exactly, 0 if the next fits as well.
    virtual float confidence() const = 0;
};

} // namespace gr::slm
