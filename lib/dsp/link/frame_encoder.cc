// SPDX-License-Identifier: GPL-3.0-or-later

#include "frame_encoder.h"

namespace gr::slm::dsp {

frame_encoder::frame_encoder(const frame_plan& plan, bytes packet, int number)
    : d_plan(plan),
      d_header(plan.header()),
      d_payload(plan.payload(static_cast<int>(packet.size()))),
      d_header_bytes(encode_header({ static_cast<int>(packet.size()), number },
                                   plan.header_mapping.buffer_size(d_header.carriers))),
      d_payload_bytes(encode_payload(std::move(packet),
                                     number,
                                     plan.scramble,
                                     plan.payload_mapping.buffer_size(d_payload.carriers))),
      d_symbol(-plan.sync_symbols())
{
}

void frame_encoder::next(sample* out)
{
    const int symbol = d_symbol++;
    if (symbol < 0) {
        std::copy_n(d_plan.sync_words[d_plan.sync_symbols() + symbol].begin(), d_plan.fft_len, out);
        return;
    }
    const bool in_header = symbol < d_payload.first_symbol;
    const frame_section& part = in_header ? d_header : d_payload;
    const bytes& data = in_header ? d_header_bytes : d_payload_bytes;
    int carrier = symbol == part.first_symbol ? 0 : d_carrier;
    d_plan.fill_symbol(
        symbol, [&] { return part.mapping->map(data, carrier++); }, out);
    d_carrier = carrier;
}

} // namespace gr::slm::dsp
