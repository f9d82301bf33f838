// SPDX-License-Identifier: GPL-3.0-or-later

#include "frame_encoder.h"

#include "dsp/checks.h"

namespace gr::slm::dsp {

frame_encoder::frame_encoder(const frame_plan& plan)
    : d_plan(plan), d_codecs{ frame_codec::make(plan, format1), frame_codec::make(plan, format2) }
{
}

int frame_encoder::frame_symbols(int packet_len, packet_mode mode) const
{
    check_range("packet_len", packet_len, 1, max_packet_len);
    const frame_codec& codec = *d_codecs[mode.format()];
    return d_plan.preamble_symbols(mode.format()) + codec.header_symbols() +
           codec.payload_symbols({ packet_len, 0, mode });
}

void frame_encoder::start(const bytes& packet, packet_mode mode)
{
    const auto length = static_cast<int>(packet.size());
    d_mode = mode;
    d_symbol = -d_plan.preamble_symbols(mode.format());
    d_end = d_symbol + frame_symbols(length, mode);
    d_codecs[mode.format()]->encode({ length, d_next_number, mode }, packet, d_labels);
    d_labels_sent = 0;
    d_next_number = (d_next_number + 1) % packet_numbers;
}

void frame_encoder::next(sample* out)
{
    const frame_kind format = d_mode.format();
    const int symbol = d_symbol++;
    if (symbol < 0) {
        std::copy_n(d_plan.preambles[format].end()[symbol].begin(), d_plan.fft_len, out);
        return;
    }
    const bool in_header = symbol < d_codecs[format]->header_symbols();
    const sample* points =
        gray_constellation(in_header ? d_plan.header_bits(format) : d_mode.bits).points().data();
    const uint8_t* label = &d_labels[d_labels_sent];
    d_plan.fill_symbol(
        symbol, [&] { return points[*label++]; }, out, format);
    d_labels_sent += d_plan.layout.data_count(symbol);
}

} // namespace gr::slm::dsp
