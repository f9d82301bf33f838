// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp {

//! Joins the symbols of a burst: cyclic prefix, raised-cosine edges, and a limit of 1.
class prefixer
{
public:
    //! As in the stock prefixer, neighbours overlap by \p rolloff - 1 samples.
    prefixer(int fft_len, int cp_len, int rolloff);

    int64_t burst_len(int64_t symbols) const
    {
        return symbols * (d_fft_len + d_cp_len) + static_cast<int64_t>(d_rise.size());
    }

    //! Replaces \p out with the samples of one symbol, and counts those that were limited.
    int shape(const sample* symbol, bool first, bool last, std::vector<sample>& out);

private:
    int d_fft_len;
    int d_cp_len;
    std::vector<float> d_rise;
    std::vector<sample> d_tail; //!< the falling edge of the symbol before
};

} // namespace gr::slm::dsp
