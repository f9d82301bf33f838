// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <algorithm>

namespace gr::slm::dsp {

/*!
 * Brings coming symbols and the place of their result into the cache, in steps between other work.
 *
 * A core can have only one or two dozen requests under way, so it would stall if it asked for a
 * whole symbol at once.
 */
class prefetcher
{
public:
    //! Plans to cover both ranges in \p steps steps. The input must not be the longer one.
    void start(const sample* in, int in_len, const sample* out, int out_len, int steps)
    {
        d_in = in;
        d_out = out;
        d_in_len = std::min(in_len, most_samples);
        d_out_len = std::min(out_len, most_samples);
        d_step_len = round_up(ceil_div(d_out_len, steps), line);
        d_done = 0;
    }

    void step()
    {
        for (const int end = std::min(d_done + d_step_len, d_out_len); d_done < end;
             d_done += line) {
            if (d_done < d_in_len) {
                __builtin_prefetch(d_in + d_done, 0, 2);
            }
            __builtin_prefetch(d_out + d_done, 0, 2);
        }
    }

private:
    static constexpr int line = 64 / sizeof(sample);
    //! More than this would be evicted again before it is used.
    static constexpr int most_samples = 8192;

    int d_in_len = 0;
    int d_out_len = 0;
    int d_step_len = 0;
    int d_done = 0;
    const sample* d_in = nullptr;
    const sample* d_out = nullptr;
};

} // namespace gr::slm::dsp
