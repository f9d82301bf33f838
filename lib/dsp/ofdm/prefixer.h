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
        return symbols * (d_fft_len + d_cp_len) + static_cast<int64_t>(d_edge.rise.size());
    }

    //! Appends \p scale times one symbol to \p out. The symbol may be the first or last of a burst.
    void append(const sample* symbol, float scale, bool first, bool last, std::vector<sample>& out);

    /*!
     * Adds \p scale times the symbol that has just been appended to \p out once more, with gentle
     * edges. That raises the signal inside its band, but not the sidelobes outside it.
     */
    void boost(const sample* symbol, float scale, bool first, bool last, std::vector<sample>& out);

private:
    //! The raised-cosine transition from one symbol to the next.
    struct edge {
        explicit edge(int length);

        std::vector<float> rise;
        std::vector<sample> overlap; //!< the falling edge of the previous symbol
    };

    int d_fft_len;
    int d_cp_len;
    edge d_edge;
    edge d_gentle_edge;
};

} // namespace gr::slm::dsp
