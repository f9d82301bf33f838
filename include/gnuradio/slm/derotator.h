// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * \brief Undoes the rotation of the candidate that a symbol's tag names.
 *
 * The block follows the receiver's FFT, and each input and output item holds the N carriers of one
 * symbol. The tag comes from modulator in a simulation, or from index_detector over the air. It
 * holds an integer, or for a per_subblock set an s32vector with one number for each subblock.
 *
 * If a symbol's tag is missing or is no index of the set, the symbol passes unchanged
 * and is counted. The first such symbol logs a warning.
 */
class SLM_API derotator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<derotator>;

    /*!
     * \param candidates the transmitter's candidate set
     * \param shift whether the input has DC at position N/2
     * \param tag_key the key of the index tag
     */
    static sptr make(const candidate_set& candidates,
                     bool shift = true,
                     const std::string& tag_key = "slm_index");

    //! The number of symbols that passed unchanged because they had no usable tag.
    virtual uint64_t untagged_symbols() const = 0;
};

} // namespace gr::slm
