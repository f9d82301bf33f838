// SPDX-License-Identifier: GPL-3.0-or-later

#include "transmitter.h"

#include "backoff.h"
#include "dsp/checks.h"

#include <gnuradio/slm/radio_tail.h>

#include <utility>

namespace gr::slm::dsp {

namespace {

//! A piece of about this many samples stays in the processor's cache.
constexpr int piece_len = 4096;

constexpr int max_tail = 100'000'000;

} // namespace

transmitter::transmitter(const candidate_table& table,
                         const frame_plan& plan,
                         const modem_options& options)
    : d_table(table),
      d_plan(plan),
      d_options(options),
      d_symbols_per_piece(ceil_div(piece_len, plan.fft_len)),
      d_encoder(plan),
      d_engine(table, { options.oversample, true, std::nullopt }, 1),
      d_prefixer(plan.fft_len, plan.cp_len, options.rolloff)
{
    check_range("tail", options.tail.value_or(0), 0, max_tail);
    check_range("backoff_db", options.backoff_db.value_or(0), 0.0, 100.0);
}

burst_settings transmitter::settings_for(packet_mode mode) const
{
    d_plan.check_mode(mode);
    return { mode,
             d_options.backoff_db ? *d_options.backoff_db
                                  : safe_backoff_db(d_table, d_plan, mode, d_options.oversample),
             d_options.tail.value_or(mode.format() == format1 ? 0 : usrp_tail) };
}

int64_t transmitter::burst_len(int packet_len, const burst_settings& settings) const
{
    return d_prefixer.burst_len(d_encoder.frame_symbols(packet_len, settings.mode)) + settings.tail;
}

void transmitter::start(const bytes& packet, const burst_settings& settings, int active)
{
    d_encoder.start(packet, settings.mode);
    d_scale = scale_for_backoff(d_plan, settings.backoff_db);
    d_active = active;
    d_at_start = true;
    d_zeros_left = settings.tail;
}

void transmitter::abandon()
{
    d_encoder.abandon();
    d_zeros_left = 0;
}

const std::vector<sample>& transmitter::next()
{
    d_piece.clear();
    if (d_encoder.remaining() > 0) {
        append_symbols();
        d_limited += limit_to_full_scale(d_piece);
    } else {
        d_carriers.clear();
        d_piece.resize(std::min(d_zeros_left, piece_len));
        d_zeros_left -= static_cast<int>(d_piece.size());
    }
    return d_piece;
}

void transmitter::append_symbols()
{
    const size_t fft_len = d_plan.fft_len;
    const size_t preamble = d_encoder.remaining_preamble();
    const size_t count = std::min<size_t>(d_encoder.remaining(), preamble + d_symbols_per_piece);
    d_carriers.resize(count * fft_len);
    d_symbols.resize(d_carriers.size());
    d_choices.resize(count);
    for (size_t s = 0; s < count; s++) {
        d_encoder.next(&d_carriers[s * fft_len]);
    }
    const auto modulate = [&](size_t first, size_t end, int active) {
        if (first < end) {
            d_engine.modulate({ &d_carriers[first * fft_len],
                                end - first,
                                active,
                                &d_symbols[first * fft_len],
                                &d_choices[first] });
        }
    };
    modulate(0, preamble, 1);
    modulate(preamble, count, d_active);
    for (size_t s = 0; s < count; s++) {
        const bool last = s + 1 == count && d_encoder.remaining() == 0;
        d_prefixer.append(
            &d_symbols[s * fft_len], d_scale, std::exchange(d_at_start, false), last, d_piece);
    }
}

} // namespace gr::slm::dsp
