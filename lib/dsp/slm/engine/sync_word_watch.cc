// SPDX-License-Identifier: GPL-3.0-or-later

#include "sync_word_watch.h"

#include <algorithm>
#include <cstring>

namespace gr::slm::dsp {

namespace {

//! With fewer carriers, data would repeat by chance within longest_frame symbols.
constexpr int fewest_word_carriers = 20;
constexpr int fewest_schmidl_cox_carriers = 4;
constexpr int longest_frame = 4096;

constexpr int telling_frames_needed = 3;
constexpr int most_frames_watched = 16;

//! Enough of a symbol to see a change in its data, such as the checksum of a header.
constexpr int digested_carriers = 12;

} // namespace

bool sync_word_watch::observe(const symbol_view& symbol, bool skipped)
{
    if (d_state != state::comparing) {
        if (skipped) {
            d_state = symbol.is_comb(2) ? state::at_start : state::after_other_words;
        } else {
            remember(symbol);
        }
    } else if (skipped) {
        return false;
    } else if (!is_word(symbol)) {
        add_to_frame(symbol);
    } else if (d_frame.symbols > 0) {
        return end_frame();
    }
    return false;
}

void sync_word_watch::remember(const symbol_view& symbol)
{
    for (int bin = 0; bin < symbol.fft_len(); bin++) {
        d_word[bin] = symbol[bin];
    }
    d_is_schmidl_cox = symbol.is_comb(2);
    const int fewest = d_is_schmidl_cox ? fewest_schmidl_cox_carriers : fewest_word_carriers;
    d_state =
        d_state == state::at_start && symbol.is_varied(fewest) ? state::comparing : state::closed;
}

bool sync_word_watch::is_word(const symbol_view& symbol) const
{
    for (int bin = 0; bin < symbol.fft_len(); bin++) {
        if (symbol[bin] != d_word[bin]) {
            return false;
        }
    }
    return true;
}

void sync_word_watch::add_to_frame(const symbol_view& symbol)
{
    const int end = std::min(symbol.first() + digested_carriers, symbol.fft_len());
    for (int bin = symbol.first(); bin < end; bin++) {
        // Any odd multiplier serves, and the unequal weights tell the two parts apart.
        const float value = symbol[bin].real() + 0.37F * symbol[bin].imag();
        uint32_t bits = 0;
        std::memcpy(&bits, &value, sizeof(bits));
        d_frame.digest = 1000003 * d_frame.digest + bits;
    }
    d_frame.sets_word_apart |= d_is_schmidl_cox && !symbol.is_comb(2);
    if (++d_frame.symbols > longest_frame) {
        d_state = state::closed;
    }
}

bool sync_word_watch::end_frame()
{
    const bool differs = d_frames > 0 && d_frame.digest != d_previous_digest;
    d_telling_frames += static_cast<int>(differs || d_frame.sets_word_apart);
    d_previous_digest = d_frame.digest;
    d_frame = {};
    const bool found = d_telling_frames == telling_frames_needed;
    if (++d_frames == most_frames_watched || found) {
        d_state = state::closed;
    }
    return found;
}

} // namespace gr::slm::dsp
