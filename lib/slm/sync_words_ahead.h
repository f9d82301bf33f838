// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/checks.h"

#include <algorithm>

namespace gr::slm {

//! Counts off the symbols at the start of each frame that SLM leaves alone.
class sync_words_ahead
{
public:
    //! \p has_frames says that the block can tell where a frame starts.
    sync_words_ahead(int skip_symbols, bool has_frames)
        : d_per_frame(dsp::check_count("skip_symbols", skip_symbols))
    {
        if (skip_symbols > 0 && !has_frames) {
            dsp::refuse("skip_symbols is {} but len_tag_key is empty; name the tag that starts a "
                        "frame, or skip 0",
                        skip_symbols);
        }
    }

    void start_frame() { d_left = d_per_frame; }
    void clear() { d_left = 0; }

    //! How many of the next \p count symbols are sync words.
    int take(int count)
    {
        const int taken = std::min(count, d_left);
        d_left -= taken;
        return taken;
    }

private:
    int d_per_frame;
    int d_left = 0;
};

} // namespace gr::slm
