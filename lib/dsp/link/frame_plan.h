// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bit_mapping.h"
#include "dsp/detection/index_search.h"
#include "sync_words.h"

#include <memory>

namespace gr::slm::dsp {

//! The header or the payload of one frame.
struct frame_section {
    const bit_mapping* mapping;
    int first_symbol; //!< in the layout; the header starts at 0
    int symbols;
    int carriers; //!< the data carriers of those symbols, all of which are filled
};

//! All that both ends of a link agree on. A frame is sync words, header and payload.
class frame_plan
{
public:
    //! Refuses a combination that a receiver could not decode.
    frame_plan(const candidate_table& table,
               carrier_layout layout,
               int cp_len,
               bit_mapping header_mapping,
               bit_mapping payload_mapping,
               const optional_word& sync_word1,
               const optional_word& sync_word2,
               bool scramble);

    const carrier_layout layout;
    const int fft_len;
    const int cp_len;
    const bit_mapping header_mapping;
    const bit_mapping payload_mapping;
    const value_lists sync_words; //!< with DC at N/2
    const bool scramble;
    const std::shared_ptr<const index_search> search;

    int symbol_len() const { return fft_len + cp_len; }
    //! How early the receiver's FFT window starts within the prefix when there are no echoes.
    int window_lead() const { return cp_len / 3; }
    int sync_symbols() const { return static_cast<int>(sync_words.size()); }
    frame_section header() const { return section(header_mapping, 0, header_len); }
    frame_section payload(int packet_len) const
    {
        return section(payload_mapping, header().symbols, packet_len + checksum_len);
    }

    //! All the symbols of a frame.
    int symbols(int packet_len) const
    {
        return sync_symbols() + header().symbols + payload(packet_len).symbols;
    }

    //! Writes the pilots of \p symbol, data from next(), and zeros, with DC at N/2.
    template <class Next>
    void fill_symbol(int symbol, Next next, sample* out) const
    {
        std::fill_n(out, fft_len, 0);
        sample* dc = out + fft_len / 2;
        const sample* value = layout.pilot_values(symbol).data();
        for (const int carrier : layout.pilots(symbol)) {
            dc[carrier] = *value++;
        }
        for (const int carrier : layout.data(symbol)) {
            dc[carrier] = next();
        }
    }

private:
    frame_section section(const bit_mapping& mapping, int first_symbol, int byte_count) const;
};

} // namespace gr::slm::dsp
