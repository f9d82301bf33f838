// SPDX-License-Identifier: GPL-3.0-or-later

#include "frame_plan.h"

#include "dsp/checks.h"
#include "dsp/slm/detection/distinguishability.h"

namespace gr::slm::dsp {

namespace {

carrier_layout suitable(carrier_layout layout)
{
    check_even_fft_len(layout.fft_len());
    for (int symbol = 0; symbol < layout.period(); symbol++) {
        if (layout.data(symbol).empty()) {
            refuse("occupied_carriers is empty for symbol {}; every symbol needs a data carrier",
                   symbol);
        }
    }
    return layout;
}

std::vector<stretch> stretches_of(const std::vector<int>& carriers, int subblocks)
{
    std::vector<stretch> all(subblocks);
    for (const int carrier : carriers) {
        stretch& each = all[wrap(carrier, subblocks)];
        each.subblock = wrap(carrier, subblocks);
        each.carriers.push_back(carrier);
    }
    all.erase(std::remove_if(all.begin(),
                             all.end(),
                             [](const stretch& each) { return each.carriers.empty(); }),
              all.end());
    return all;
}

} // namespace

void check_even_fft_len(int fft_len)
{
    if (fft_len % 2 != 0) {
        refuse("fft_len is {}; the modem needs an even one", fft_len);
    }
}

frame_plan::frame_plan(const candidate_table& table, const frame_options& options)
    : layout(suitable({ table.fft_len(),
                        options.occupied_carriers,
                        options.pilot_carriers,
                        options.pilot_symbols })),
      fft_len(table.fft_len()),
      cp_len(check_range("cp_len", options.cp_len, 0, fft_len)),
      uncoded_header_bits(check_modulation("bps_header", options.bps_header)),
      initial_mode{ check_modulation("bps_payload", options.bps_payload),
                    parse_code_rate(options.code_rate) },
      scramble_uncoded(options.scramble_bits),
      preambles{ make_sync_words(layout, options.sync_word1, options.sync_word2),
                 make_coded_preamble(layout) },
      scorer(std::make_shared<candidate_scorer>(table, layout))
{
    if (table.kind() == index_kind::chained) {
        refuse("candidates is a chained set, which the modem has no need of, because its decoder "
               "finds each index together with the data; use candidate_set.designed, which has the "
               "same PAPR");
    }
    if (table.has_fixed_carriers()) {
        refuse("candidates has fixed carriers, which the modem's frames do not provide for, as it "
               "estimates the channel from their preamble; give it the set without them. "
               "modulator, index_detector and the other blocks for a chain of your own keep "
               "carriers fixed");
    }
    for (int symbol = 0; symbol < layout.data_period(); symbol++) {
        d_stretches[format1].push_back(stretches_of(layout.data(symbol), 1));
        d_stretches[format2].push_back(stretches_of(layout.data(symbol), table.index_len()));
    }
    check_mode(initial_mode);
}

void frame_plan::check_mode(packet_mode mode) const
{
    for (const int bits : { header_bits(mode.format()), mode.bits }) {
        check_distinguishable(*scorer, layout, gray_constellation(bits));
    }
}

} // namespace gr::slm::dsp
