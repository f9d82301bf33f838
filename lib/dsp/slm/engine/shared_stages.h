// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"
#include "subblock_ifft.h"

namespace gr::slm::dsp {

/*!
 * The IFFT stages that all candidates share: subblock m is the IFFT of the carriers k = m mod M.
 *
 * Oversampling by J is done one polyphase branch at a time. Branch p holds the samples J n + p, and
 * is the plain transform of carriers advanced by p/J of a sample. So the zeros of the padding cost
 * nothing, and a shift is the same in every branch.
 */
class shared_stages
{
public:
    //! \p shift says that symbols have DC at N/2.
    shared_stages(const candidate_table& table, int oversample, bool shift);

    //! One polyphase branch of the M subblocks, L samples each. It is valid until the next call.
    const sample* transform(const sample* symbol, int branch)
    {
        return d_ifft->execute(symbol, branch);
    }

    //! All of the M subblocks, J L samples each.
    void split(const sample* symbol, sample* subblocks);

private:
    int d_fft_len;
    int d_oversample;
    std::unique_ptr<subblock_ifft> d_ifft;
};

} // namespace gr::slm::dsp
