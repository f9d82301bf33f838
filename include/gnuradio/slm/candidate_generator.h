// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * \brief Shifts and turns the subblocks and finishes the IFFT, for every candidate.
 *
 * Second of the paper's three stages.
 * Input: the J * N samples an item of split_ifft. Output: U * J * N samples an item, the candidates
 * one after the other. Sizes whose stream buffer would pass 512 MiB are refused; modulator has no
 * such buffer.
 */
class SLM_API candidate_generator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<candidate_generator>;

    /*!
     * \param candidates the candidate set
     * \param oversample J, as in split_ifft
     */
    static sptr make(const candidate_set& candidates, int oversample = 4);
};

} // namespace gr::slm
