// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * \brief Undoes the rotation of the candidate that a symbol's tag names.
 *
 * Input and output: N carriers an item, after the receiver's FFT. The tag comes from modulator in a
 * simulation, or from index_detector over the air. A symbol whose tag is missing, not an integer or
 * out of range passes unchanged and is counted; the first such symbol logs a warning.
 */
class SLM_API derotator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<derotator>;

    /*!
     * \param candidates the transmitter's candidate set
     * \param shift the input has DC at N/2
     * \param tag_key the key of the index tag
     */
    static sptr make(const candidate_set& candidates,
                     bool shift = true,
                     const std::string& tag_key = "slm_index");

    //! How many symbols passed unchanged for want of a usable tag.
    virtual uint64_t untagged_symbols() const = 0;
};

} // namespace gr::slm
