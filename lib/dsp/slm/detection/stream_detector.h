// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "vector_equalizer.h"

#include <functional>

namespace gr::slm::dsp {

//! Runs a vector_equalizer over a stream, and holds the symbols that wait for their decisions.
class stream_detector
{
public:
    //! Gets the decision on each symbol in turn, and null for a sync word.
    using listener = std::function<void(const detection*)>;

    /*!
     * \param equalize the symbols come out equalised, and not as they went in
     * \param cp_len the cyclic prefix, over which a carrier offset gathers phase
     */
    stream_detector(
        vector_equalizer detector, int fft_len, bool equalize, int cp_len, listener on_decision);

    vector_equalizer& detector() { return d_detector; }

    //! From the next symbol on, each carrier arrives \p carriers too high.
    void set_carrier_offset(int carriers);

    //! Takes a symbol, as vector_equalizer::detect() does.
    void push(const sample* symbol, bool may_be_short);

    //! Takes a symbol that stays as it is.
    void push_sync_word(const sample* symbol);

    //! Decides on all symbols that wait.
    void flush() { decide(true); }

    //! As in vector_equalizer, with the phase that the carrier offset has gathered.
    const std::vector<sample>& carry_channel_over()
    {
        return d_detector.carry_channel_over(gathered_phase());
    }

    //! The symbols that have not been popped, and those of them that have their decisions.
    size_t held() const { return d_end - d_first; }
    size_t decided() const { return d_decided - d_first; }

    //! Moves up to \p most decided symbols to \p out, and returns their number.
    size_t pop(sample* out, size_t most);

    //! Drops all symbols, and the carrier offset.
    void clear();

private:
    sample* append();
    void decide(bool flush);
    sample gathered_phase() const;

    vector_equalizer d_detector;
    int d_fft_len;
    bool d_equalizes;
    int d_cp_len;
    listener d_on_decision;
    int d_offset = 0;
    int64_t d_since_offset = 0; //!< the symbols since the offset was set

    std::vector<sample> d_symbols;
    size_t d_first = 0;
    size_t d_decided = 0;
    size_t d_end = 0;
};

} // namespace gr::slm::dsp
