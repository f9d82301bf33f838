// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <algorithm>

namespace gr::slm::dsp {

/*!
 * Brings the next symbol and the place of its result into the cache, in steps between other work.
 *
 * A core has only a dozen or two requests under way, so it would stall on a whole symbol at once.
 */
class prefetcher
{
public:
    //! Covers both lengths in \p steps steps.
    prefetcher(int in_len, int out_len, int steps)
        : d_in_len(std::min(in_len, most_samples)),
          d_out_len(std::min(out_len, most_samples)),
          d_step_len(round_up(ceil_div(d_out_len, steps), line)),
          d_done(d_out_len)
    {
    }

    void start(const sample* in, const sample* out)
    {
        d_in = in;
        d_out = out;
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
    //! More would be out of the cache again before its turn.
    static constexpr int most_samples = 8192;

    int d_in_len;
    int d_out_len; //!< never the shorter
    int d_step_len;
    int d_done;
    const sample* d_in = nullptr;
    const sample* d_out = nullptr;
};

} // namespace gr::slm::dsp
