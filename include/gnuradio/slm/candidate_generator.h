// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * \brief Shifts and rotates the subblocks and finishes the IFFT, for every candidate.
 *
 * This is the second of the paper's three stages. Each input item holds the J * N samples that
 * split_ifft makes from one symbol. Each output item holds U * J * N samples, which are the
 * candidates one after the other.
 *
 * Sizes that would need a stream buffer of more than 512 MiB are refused. modulator does not store
 * the candidates, so it has no such buffer.
 *
 * The block enlarges its output buffer to 524,288 samples, for speed, unless
 * set_max_output_buffer() asks for less. It refuses a per_subblock set, which needs modulator.
 */
class SLM_API candidate_generator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<candidate_generator>;

    /*!
     * \param candidates the candidate set
     * \param oversample the oversampling factor J, which must be that of split_ifft
     */
    static sptr make(const candidate_set& candidates, int oversample = 4);
};

} // namespace gr::slm
