// SPDX-License-Identifier: GPL-3.0-or-later

#include "burst_decoder.h"

namespace gr::slm::dsp {

namespace {

//! The least share of a symbol in the channel tracker's predictor for slow fading.
constexpr float channel_alpha = 0.08F;

/*!
 * Spreads the \p taps of the band over N carriers with DC at N/2, at a mean power of 1 on those in
 * use. The delay that the FFT window adds is removed, so that delays count from the burst's start.
 */
void frequency_response(const frame_plan& plan, const complex_band& taps, std::vector<sample>& out)
{
    const std::vector<int>& active = plan.layout.active();
    double power = 0;
    for (const int carrier : active) {
        power += std::norm(taps[carrier - plan.layout.lowest()]);
    }
    const auto scale = static_cast<float>(std::sqrt(static_cast<double>(active.size()) / power));
    const int64_t delay = plan.window_lead() - plan.cp_len / 2;
    out.assign(plan.fft_len, 0);
    for (const int carrier : active) {
        out[carrier + plan.fft_len / 2] = taps[carrier - plan.layout.lowest()] * scale *
                                          phasor(angle_of(carrier * delay, plan.fft_len));
    }
}

} // namespace

float burst_report::evm_db() const
{
    const constellation& points = gray_constellation(header.mode.bits);
    double error = 0;
    for (const sample x : carriers) {
        error += std::norm(x - points.points()[points.nearest(x)]);
    }
    return carriers.empty()
               ? std::numeric_limits<float>::quiet_NaN()
               : to_db(static_cast<float>(error / static_cast<double>(carriers.size())));
}

burst_decoder::burst_decoder(const frame_plan& plan, const delay_smoother& smoother)
    : d_plan(plan),
      d_codecs{ frame_codec::make(plan, format1), frame_codec::make(plan, format2) },
      d_reader(plan.fft_len, plan.cp_len),
      d_equalizer(plan.scorer, plan.layout, { channel_alpha, &smoother, false }),
      d_carriers(plan.fft_len),
      d_data(plan.layout.span()),
      d_weights(plan.layout.span()),
      d_candidates(d_codecs[format2]->max_candidates()),
      d_soft_symbols(d_candidates.size())
{
}

int burst_decoder::opening_symbols(frame_kind format) const
{
    return d_plan.preamble_symbols(format) + d_codecs[format]->header_symbols();
}

bool burst_decoder::open(const sample_history& samples,
                         const preamble_hit& hit,
                         synchronizer& sync,
                         bool keep_carriers)
{
    const std::optional<int64_t> window = sync.acquire(samples, hit, d_reader);
    if (!window) {
        return false;
    }
    d_window = *window + int64_t{ d_plan.preamble_symbols(hit.format) } * d_plan.symbol_len();
    d_equalizer.front_end().start(0, sync.channel());
    d_dc.start(d_reader.dc(), sync.dc_variance());
    d_symbol = 0;
    d_keep_carriers = false;
    d_format = hit.format;
    d_codec = d_codecs[hit.format].get();
    d_codec->begin_header();
    begin_section(d_plan.header_bits(hit.format), d_codec->header_symbols());
    const auto header = advance(samples) && !d_silent ? d_codec->finish_header() : std::nullopt;
    if (!header) {
        return false;
    }
    d_report.header = *header;
    d_report.start = *window - d_plan.cp_len + d_plan.window_lead();
    d_report.snr_db = to_db(d_equalizer.front_end().snr());
    d_report.carriers.clear();
    d_report.payload_symbols = 0;
    d_keep_carriers = keep_carriers;
    if (keep_carriers) {
        frequency_response(d_plan, sync.channel().taps, d_report.channel);
    }
    if (has_known_mode()) {
        d_report.payload_symbols = d_codec->payload_symbols(*header);
        d_codec->begin_payload(*header);
    }
    begin_section(header->mode.bits, d_report.payload_symbols);
    return true;
}

void burst_decoder::begin_section(int bits, int symbols)
{
    d_bits = bits;
    d_section_end = d_symbol + symbols;
    d_silent = false;
}

bool burst_decoder::advance(const sample_history& samples)
{
    for (; d_symbol < d_section_end; d_symbol++) {
        if (d_window + d_plan.fft_len > samples.end()) {
            return false;
        }
        read_symbol(samples);
    }
    return true;
}

void burst_decoder::read_symbol(const sample_history& samples)
{
    d_reader.set_gain_rate(d_equalizer.front_end().level().rate());
    d_reader.read(samples, d_window, d_carriers.data());
    const sample* band = &d_carriers[d_plan.layout.lowest() + d_plan.fft_len / 2];
    const sample* window = samples.at(d_window);
    d_silent |=
        !d_equalizer.search(band, gray_constellation(d_bits)) ||
        std::all_of(window, window + d_plan.fft_len, [&](sample x) { return x == *window; });
    d_choice = d_equalizer.ranking().best();
    for (const stretch& each : d_plan.stretches(d_format, d_symbol)) {
        decode(each);
    }
    d_equalizer.accept(d_choice);
    d_dc.update(d_carriers.data(), d_window, d_equalizer, d_reader);
    if (d_keep_carriers) {
        for (const int carrier : d_plan.layout.data(d_symbol)) {
            d_report.carriers.push_back(d_equalizer.value(carrier));
        }
    }
    // A sampling-clock error would otherwise carry the window out of the prefix in a long burst.
    const int delay = d_equalizer.front_end().phase().delay();
    d_equalizer.front_end().phase().move_window(delay);
    d_window += d_plan.symbol_len() + delay;
}

void burst_decoder::decode(const stretch& each)
{
    const int count = d_equalizer.ranking().shortlist(
        each.subblock, d_codec->max_candidates(), d_candidates.data());
    const auto carriers = static_cast<int>(each.carriers.size());
    const auto size = static_cast<size_t>(carriers) * d_bits;
    d_llrs.resize(std::max(d_llrs.size(), count * size));
    // The best comes last, so that the equalizer still holds its carriers if it wins.
    for (int n = count - 1; n >= 0; n--) {
        d_choice[each.subblock] = d_candidates[n];
        const float cost =
            d_equalizer.read_data(d_choice, each.subblock, each.carriers, d_data, d_weights);
        demap(d_data, d_weights, carriers, gray_constellation(d_bits), &d_llrs[n * size]);
        d_soft_symbols[n] = { &d_llrs[n * size], carriers, d_bits, cost };
    }
    d_choice[each.subblock] = d_candidates[d_codec->decode_stretch(d_soft_symbols.data(), count)];
}

const burst_report& burst_decoder::finish()
{
    d_report.intact = has_known_mode() && d_symbol == d_section_end && !d_silent &&
                      d_codec->finish_payload(d_report.header, d_report.packet);
    // Noise hides between the points of a constellation that is too dense for it. The SNR of a
    // failed burst is therefore at most that of its header.
    const float snr_db = to_db(d_equalizer.front_end().snr());
    d_report.snr_db = d_report.intact ? snr_db : std::min(snr_db, d_report.snr_db);
    const double radians_per_carrier = two_pi * d_plan.symbol_len() / d_plan.fft_len;
    d_report.carrier_offset =
        d_reader.offset() + d_equalizer.front_end().phase().rate() / radians_per_carrier;
    return d_report;
}

} // namespace gr::slm::dsp
