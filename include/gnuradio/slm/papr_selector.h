// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * \brief Passes on the candidate with the lowest PAPR and tags its index.
 *
 * This is the last of the paper's three stages. Each input item holds the U * J * N samples that
 * candidate_generator makes from one symbol. The output and the arguments are those of modulator.
 */
class SLM_API papr_selector : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<papr_selector>;

    static sptr make(const candidate_set& candidates,
                     int oversample = 4,
                     const std::string& tag_key = "slm_index",
                     float scale = 1.0F,
                     bool output_oversampled = false,
                     const std::string& len_tag_key = "",
                     int skip_symbols = 0);

    //! Tries only the first \p n candidates, so 1 turns SLM off. It is safe to call while running.
    virtual void set_active_candidates(int n) = 0;
    virtual int active_candidates() const = 0;
};

} // namespace gr::slm
