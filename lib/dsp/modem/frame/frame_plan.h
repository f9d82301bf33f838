// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bit_mapping.h"
#include "dsp/modem/coding/packet_mode.h"
#include "dsp/slm/detection/candidate_scorer.h"
#include "sync_words.h"

#include <gnuradio/slm/modem_options.h>

#include <memory>

namespace gr::slm::dsp {

//! Refuses an odd \p fft_len, because the preambles consist of half symbols.
void check_even_fft_len(int fft_len);

//! Data carriers of one symbol that a codec takes together.
struct stretch {
    int subblock; //!< the subblock that they lie in, or 0 if they are all of the symbol's
    std::vector<int> carriers;
};

//! Everything that both ends of a link agree on. A frame is a preamble, a header and a payload.
class frame_plan
{
public:
    //! Refuses a combination that a receiver could not decode.
    frame_plan(const candidate_table& table, const frame_options& options);

    const carrier_layout layout;
    const int fft_len;
    const int cp_len;
    const int uncoded_header_bits; //!< per carrier, in format 1
    //! The mode that a transmitter starts in. A receiver reads format 1 with its bits per carrier.
    const packet_mode initial_mode;
    const bool scramble_uncoded;
    const std::array<value_lists, frame_kinds> preambles; //!< with DC at N/2
    const std::shared_ptr<const candidate_scorer> scorer;

    int symbol_len() const { return fft_len + cp_len; }

    //! How far before the end of the prefix the receiver's FFT window starts, without multipath.
    int window_lead() const { return cp_len / 3; }

    int preamble_symbols(frame_kind format) const
    {
        return static_cast<int>(preambles[format].size());
    }

    int header_bits(frame_kind format) const { return format == format1 ? uncoded_header_bits : 1; }

    /*!
     * The data carriers of \p symbol in the order in which \p format fills them. They are one
     * stretch, except in format 2 with a per_subblock set, where each subblock that has any is one.
     */
    const std::vector<stretch>& stretches(frame_kind format, int symbol) const
    {
        return d_stretches[format][layout.data_period() == 1 ? 0 : symbol % layout.data_period()];
    }

    //! Refuses a mode in which a receiver could not tell the candidates apart.
    void check_mode(packet_mode mode) const;

    //! Writes the pilots of \p symbol, data from next(), and zeros, with DC at N/2.
    template <class Next>
    void fill_symbol(int symbol, Next next, sample* out, frame_kind format = format1) const
    {
        std::fill_n(out, fft_len, 0);
        sample* dc = out + fft_len / 2;
        const sample* value = layout.pilot_values(symbol).data();
        for (const int carrier : layout.pilots(symbol)) {
            dc[carrier] = *value++;
        }
        for (const stretch& each : stretches(format, symbol)) {
            for (const int carrier : each.carriers) {
                dc[carrier] = next();
            }
        }
    }

private:
    std::array<std::vector<std::vector<stretch>>, frame_kinds> d_stretches;
};

} // namespace gr::slm::dsp
