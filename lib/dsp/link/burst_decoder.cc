// SPDX-License-Identifier: GPL-3.0-or-later

#include "burst_decoder.h"

namespace gr::slm::dsp {

namespace {
//! Follows slow fading, and adds only 0.1 dB of estimation noise.
constexpr float channel_alpha = 0.05F;
} // namespace

burst_decoder::burst_decoder(const frame_plan& plan)
    : d_plan(plan),
      d_reader(plan.fft_len),
      d_equalizer({ plan.search, plan.layout, false }, plan.fft_len, channel_alpha),
      d_symbol(plan.fft_len)
{
}

bool burst_decoder::open(const sample_history& samples,
                         const preamble_hit& hit,
                         preamble_estimator& estimator)
{
    const int64_t window = estimator.acquire(samples, hit, d_reader);
    d_start = window - d_plan.cp_len + d_plan.window_lead();
    d_window = window + int64_t{ d_plan.sync_symbols() } * d_plan.symbol_len();
    d_equalizer.start(0, estimator.channel());
    begin(d_plan.header());
    const auto header = advance(samples) ? decode_header(d_bytes) : std::nullopt;
    if (header) {
        d_header = *header;
        begin(d_plan.payload(header->length));
    }
    return header.has_value();
}

void burst_decoder::begin(const frame_section& section)
{
    d_section = section;
    d_carriers_read = 0;
    d_ruined = false;
    d_bytes.assign(section.mapping->buffer_size(section.carriers), 0);
}

bool burst_decoder::advance(const sample_history& samples)
{
    const bit_mapping& mapping = *d_section.mapping;
    const blind_detector& detector = d_equalizer.detector();
    for (; d_carriers_read < d_section.carriers; d_window += d_plan.symbol_len()) {
        if (d_window + d_plan.fft_len > samples.end()) {
            return false;
        }
        d_reader.read(samples, d_window, d_symbol.data());
        d_equalizer.equalize(d_symbol.data(), mapping.points());
        d_ruined |= detector.known() == 0;
        std::for_each(
            detector.carriers().begin() + detector.pilots(),
            detector.carriers().end(),
            [&](const observation& x) { mapping.unmap(x.label, d_carriers_read++, d_bytes); });
    }
    return true;
}

std::optional<received_packet> burst_decoder::packet()
{
    auto data = decode_payload(std::move(d_bytes), d_header, d_plan.scramble);
    if (!data || d_ruined) {
        return std::nullopt;
    }
    return received_packet{ std::move(*data),
                            d_header.number,
                            d_section.symbols,
                            d_start,
                            -to_db(d_equalizer.detector().noise()) };
}

} // namespace gr::slm::dsp
