// SPDX-License-Identifier: GPL-3.0-or-later

#include "frame_plan.h"

#include "dsp/checks.h"

namespace gr::slm::dsp {

namespace {

carrier_layout suitable(carrier_layout layout)
{
    if (layout.fft_len() % 2 != 0) {
        refuse("fft_len is {}; the modem needs an even one", layout.fft_len());
    }
    for (int symbol = 0; symbol < layout.period(); symbol++) {
        if (layout.data(symbol).empty()) {
            refuse("occupied_carriers is empty for symbol {}; every symbol needs a data carrier",
                   symbol);
        }
    }
    return layout;
}

} // namespace

frame_plan::frame_plan(const candidate_table& table,
                       carrier_layout layout,
                       int cp_len,
                       bit_mapping header_mapping,
                       bit_mapping payload_mapping,
                       const optional_word& sync_word1,
                       const optional_word& sync_word2,
                       bool scramble)
    : layout(suitable(std::move(layout))),
      fft_len(table.fft_len()),
      cp_len(check_range("cp_len", cp_len, 0, fft_len)),
      header_mapping(std::move(header_mapping)),
      payload_mapping(std::move(payload_mapping)),
      sync_words(make_sync_words(this->layout, sync_word1, sync_word2)),
      scramble(scramble),
      search(std::make_shared<index_search>(table))
{
    search->check_distinguishable(this->layout, this->header_mapping.points());
    search->check_distinguishable(this->layout, this->payload_mapping.points());
}

frame_section
frame_plan::section(const bit_mapping& mapping, int first_symbol, int byte_count) const
{
    frame_section part{ &mapping, first_symbol, 0, 0 };
    for (; part.carriers * mapping.bits() < 8 * byte_count; part.symbols++) {
        part.carriers += static_cast<int>(layout.data(first_symbol + part.symbols).size());
    }
    return part;
}

} // namespace gr::slm::dsp
