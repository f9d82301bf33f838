// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/slm/search_passes.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::slm {

/*!
 * \brief An IFFT that sends the candidate with the lowest PAPR.
 *
 * This block takes the place of the transmitter's fft_vcc and, like it, is not normalised.
 *
 * Each input item holds the N carriers of one OFDM symbol. Each output item holds its N samples,
 * and is tagged with the index of the chosen candidate. If candidates tie, the lowest index wins. A
 * symbol that is all zero, or that holds NaN or Inf, goes out as candidate 0. So does a nearly
 * empty one, whose candidate a receiver could not find: it fills at most a third as many carriers
 * as the symbol before, or at most 11 and a quarter of N. In a frame of one symbol, any quarter
 * of N is too few. Fixed carriers are not counted.
 *
 * The block warns once if the carriers are mirrored for a real signal, if they all lie in one
 * subblock, if every symbol is nearly empty, or if it rotates what are plainly sync words.
 *
 * The receiver must undo the rotation, with slm::equalizer in a stock OFDM receiver or with
 * index_detector and derotator. ofdm_rx receives only what ofdm_tx sends.
 *
 * With a chained set the index is u + U * p, where p is the candidate of the symbol before. p is 0
 * at the start of the stream and of each frame, so a stream with frames needs \p len_tag_key.
 *
 * With a per_subblock set the index is an s32vector of M shifts, one for each subblock. The search
 * does not try every combination, but its result is never worse than the untouched symbol.
 *
 * The block enlarges its output buffer to 32,768 samples, for speed. Where latency matters more,
 * set_max_output_buffer() with a smaller size turns that off.
 */
class SLM_API modulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<modulator>;

    /*!
     * \param candidates the candidate set
     * \param oversample J, which is 1, 2, 4 or 8. Peaks are measured at J times the sample rate.
     * \param shift whether the input has DC at position N/2
     * \param tag_key the key of the index tag on each symbol, or empty for no tags
     * \param scale a factor that multiplies the output
     * \param output_oversampled whether to put out all J * N samples of each symbol
     * \param len_tag_key the key of the tag that starts a frame. If that tag does not come, the
     * block warns once and names the tags that it saw instead.
     * \param skip_symbols the number of sync words at the start of each frame, which are sent
     * unchanged as candidate 0
     * \param nthreads the number of threads, from 1 to 64. It does not affect the output.
     * \param target_papr_db if given, the first candidate at or below this PAPR is sent. If there
     * is none, the best one is.
     * \param passes how often the search of a per_subblock set visits each subblock, from 1 to 100
     */
    static sptr make(const candidate_set& candidates,
                     int oversample = 4,
                     bool shift = true,
                     const std::string& tag_key = "slm_index",
                     float scale = 1.0F,
                     bool output_oversampled = false,
                     const std::string& len_tag_key = "",
                     int skip_symbols = 0,
                     int nthreads = 1,
                     std::optional<double> target_papr_db = std::nullopt,
                     int passes = default_passes);

    //! Tries only the first \p n candidates, so 1 turns SLM off. It is safe to call while running.
    virtual void set_active_candidates(int n) = 0;
    virtual int active_candidates() const = 0;
};

} // namespace gr::slm
