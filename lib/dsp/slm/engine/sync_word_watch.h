// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "symbol_view.h"

#include <vector>

namespace gr::slm::dsp {

/*!
 * Tells whether the first symbol of a stream that is treated as data is plainly a sync word.
 *
 * It needs no tags, because a stream starts with a frame: a sync word comes again and again. So
 * does every symbol of a looped source, so either the symbols between its repeats must differ, or
 * it must be a Schmidl and Cox word, which alone among them fills only every second carrier.
 *
 * A header may repeat too. After skipped symbols, the watch therefore goes on only if the last of
 * them was a Schmidl and Cox word, which is the first of a pair.
 */
class sync_word_watch
{
public:
    explicit sync_word_watch(int fft_len) : d_word(fft_len) {}

    bool open() const { return d_state != state::closed; }

    //! Takes the next symbol that is not zero. It returns true at most once, and then closes.
    bool observe(const symbol_view& symbol, bool skipped);

private:
    enum class state { at_start, after_other_words, comparing, closed };

    void remember(const symbol_view& symbol);
    bool is_word(const symbol_view& symbol) const;
    void add_to_frame(const symbol_view& symbol);
    bool end_frame();

    //! What has come since the latest repeat of the word.
    struct frame {
        int symbols = 0;
        uint64_t digest = 0;
        bool sets_word_apart = false;
    };

    state d_state = state::at_start;
    std::vector<sample> d_word; //!< by bin
    bool d_is_schmidl_cox = false;
    frame d_frame;
    uint64_t d_previous_digest = 0;
    int d_frames = 0;
    int d_telling_frames = 0;
};

} // namespace gr::slm::dsp
