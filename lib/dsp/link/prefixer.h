// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp {

//! Cuts every sample down to a magnitude of at most 1, and returns how many needed it.
int limit_to_full_scale(std::vector<sample>& samples);

//! Joins the symbols of a burst with cyclic prefixes and raised-cosine edges.
class prefixer
{
public:
    //! As in the stock prefixer, neighbours overlap by \p rolloff - 1 samples.
    prefixer(int fft_len, int cp_len, int rolloff);

    int64_t burst_len(int64_t symbols) const
    {
        return symbols * (d_fft_len + d_cp_len) + static_cast<int64_t>(d_rise.size());
    }

    //! Appends \p scale times one symbol to \p out. The symbol may be the first or last of a burst.
    void append(const sample* symbol, float scale, bool first, bool last, std::vector<sample>& out);

private:
    int d_fft_len;
    int d_cp_len;
    std::vector<float> d_rise;
    std::vector<sample> d_overlap; //!< the falling edge of the previous symbol
};

} // namespace gr::slm::dsp
