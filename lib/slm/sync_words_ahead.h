// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/checks.h"

#include <algorithm>

namespace gr::slm {

//! Counts off the symbols at the start of each frame that SLM leaves alone.
class sync_words_ahead
{
public:
    sync_words_ahead(int skip_symbols, const std::string& len_tag_key)
        : d_per_frame(dsp::check_count("skip_symbols", skip_symbols))
    {
        if (skip_symbols > 0 && len_tag_key.empty()) {
            dsp::refuse("skip_symbols is {} but len_tag_key is empty; name the tag that starts a "
                        "frame, or skip 0",
                        skip_symbols);
        }
    }

    bool any_per_frame() const { return d_per_frame > 0; }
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
