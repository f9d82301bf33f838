// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * \brief The IFFT stages that all candidates share.
 *
 * This is the first of the paper's three stages. modulator does all three, and is much faster.
 *
 * Each input item holds the N carriers of one symbol. Each output item holds J * N samples, which
 * are the M subblocks one after the other. Subblock m is the (J * L)-point IFFT of the carriers k
 * with k mod M = m.
 */
class SLM_API split_ifft : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<split_ifft>;

    /*!
     * \param candidates the candidate set
     * \param oversample the oversampling factor J, which is 1, 2, 4 or 8
     * \param shift whether the input has DC at position N/2
     */
    static sptr make(const candidate_set& candidates, int oversample = 4, bool shift = true);
};

} // namespace gr::slm
