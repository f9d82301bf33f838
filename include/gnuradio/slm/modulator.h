// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::slm {

/*!
 * \brief An IFFT that sends the candidate with the lowest PAPR.
 *
 * It replaces the transmitter's fft_vcc, and like it is not normalised.
 * Input: N carriers an item. Output: N samples an item, tagged with the candidate's index. A tie
 * goes to the lowest index. A symbol that is all zero or holds NaN or Inf goes out as candidate 0.
 */
class SLM_API modulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<modulator>;

    /*!
     * \param candidates the candidate set
     * \param oversample peaks are judged at J times the sample rate: 1, 2, 4 or 8
     * \param shift the input has DC at N/2
     * \param tag_key the key of the index tag on every symbol; empty for none
     * \param scale multiplies the output
     * \param output_oversampled put out all J * N samples of a symbol
     * \param len_tag_key the tag that starts a frame
     * \param skip_symbols how many symbols of each frame (its sync words) go out as candidate 0
     * \param nthreads from 1 to 64; the output is the same for any number
     * \param target_papr_db take the first candidate at or below this PAPR, else the best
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
                     std::optional<double> target_papr_db = std::nullopt);

    //! Tries only the first \p n candidates; 1 turns SLM off. Safe while running.
    virtual void set_active_candidates(int n) = 0;
    virtual int active_candidates() const = 0;
};

} // namespace gr::slm
