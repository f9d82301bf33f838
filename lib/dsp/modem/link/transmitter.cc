// SPDX-License-Identifier: GPL-3.0-or-later

#include "transmitter.h"

#include "backoff.h"
#include "dsp/checks.h"

#include <gnuradio/slm/radio_tail.h>

namespace gr::slm::dsp {

namespace {

//! A piece of about this many samples stays in the processor's cache.
constexpr int piece_len = 4096;

constexpr int max_zeros = 100'000'000;

} // namespace

transmitter::transmitter(const candidate_table& table,
                         const frame_plan& plan,
                         const modem_options& options)
    : d_table(table),
      d_plan(plan),
      d_options(options),
      d_symbols_per_piece(ceil_div(piece_len, plan.fft_len)),
      d_encoder(plan),
      d_engine(symbol_modulator::make(
          table, { options.oversample, true, std::nullopt, false, options.passes })),
      d_prefixer(plan.fft_len, plan.cp_len, options.rolloff),
      d_symbols(static_cast<size_t>(d_symbols_per_piece) * plan.fft_len),
      d_choices(d_symbols_per_piece)
{
    check_range("tail", options.tail.value_or(0), 0, max_zeros);
    check_range("lead", options.lead, 0, max_zeros);
    check_range("backoff_db", options.backoff_db.value_or(0), 0.0, 100.0);
    if (evm_budget_db(options, plan.initial_mode)) {
        d_canceller.emplace(1, occupied_bandwidth(plan));
    }
    for (const frame_kind format : { format1, format2 }) {
        std::vector<sample>& samples = d_preambles[format];
        for (const std::vector<sample>& word : plan.preambles[format]) {
            samples.resize(samples.size() + word.size());
            d_engine->modulate_one(word.data(), 1, &samples[samples.size() - word.size()]);
        }
    }
}

burst_settings transmitter::settings_for(packet_mode mode) const
{
    d_plan.check_mode(mode);
    const std::scoped_lock lock(d_known_mutex);
    const std::pair key(mode.bits, mode.rate);
    if (const auto known = d_known_settings.find(key); known != d_known_settings.end()) {
        return known->second;
    }
    burst_settings settings{};
    settings.mode = mode;
    settings.tail = d_options.tail.value_or(mode.format() == format1 ? 0 : usrp_tail);
    if (const std::optional<double> evm_db = evm_budget_db(d_options, mode)) {
        const shortest_burst shortest{ d_preambles[mode.format()],
                                       d_encoder.frame_symbols(1, mode) };
        settings.peaks = plan_peak_budget(d_table, d_plan, d_options, shortest, mode.bits, *evm_db);
    }
    if (d_options.backoff_db) {
        settings.backoff_db = *d_options.backoff_db;
    } else if (settings.peaks) {
        settings.backoff_db = settings.peaks->backoff_db(settings.tail, occupied_bandwidth(d_plan));
    } else {
        settings.backoff_db =
            safe_backoff_db(d_table, d_plan, mode, d_options.oversample, d_options.passes);
    }
    return d_known_settings[key] = settings;
}

int64_t transmitter::burst_len(int packet_len, const burst_settings& settings) const
{
    const int symbols = d_encoder.frame_symbols(packet_len, settings.mode);
    return d_options.lead + d_prefixer.burst_len(symbols) + settings.tail;
}

void transmitter::start(const bytes& packet, const burst_settings& settings, int active)
{
    d_encoder.start(packet, settings.mode);
    d_settings = settings;
    d_scale = scale_for_backoff(d_plan, settings.backoff_db);
    if (settings.peaks) {
        d_scale *= static_cast<float>(settings.peaks->gain);
        d_canceller.value().restart();
        d_canceller->set_level(settings.peaks->level * std::sqrt(from_db(-settings.backoff_db)));
    }
    d_active = active;
    d_lead_left = d_options.lead;
    d_tail_left = settings.tail;
}

void transmitter::abandon()
{
    d_encoder.abandon();
    d_lead_left = d_tail_left = 0;
    d_latest = {};
}

const std::vector<sample>& transmitter::next()
{
    if (d_lead_left > 0) {
        take_zeros(d_lead_left);
    } else if (d_encoder.remaining() > 0) {
        if (d_settings.peaks) {
            cancel_peaks();
        } else {
            d_piece.clear();
            append_symbols(d_piece);
        }
        d_limited += limit_to_full_scale(d_piece);
    } else {
        take_zeros(d_tail_left);
    }
    const auto fresh = static_cast<ptrdiff_t>(std::min(d_piece.size(), d_latest.size()));
    std::copy_backward(d_latest.begin(), d_latest.end() - fresh, d_latest.end());
    std::copy_n(d_piece.rbegin(), fresh, d_latest.begin());
    return d_piece;
}

void transmitter::take_zeros(int& left)
{
    d_carriers.clear();
    d_piece.assign(std::min(left, piece_len), 0);
    left -= static_cast<int>(d_piece.size());
}

void transmitter::cancel_peaks()
{
    const bool at_start = d_encoder.remaining_preamble() > 0;
    d_uncancelled.clear();
    append_symbols(d_uncancelled);
    if (at_start) {
        // Without a gap, the burst may follow the last one directly, and be followed by another
        // that starts like itself.
        canceller::neighbour next{};
        const size_t gap = d_settings.tail + d_options.lead;
        for (size_t n = gap; n < std::min(next.size(), d_uncancelled.size()); n++) {
            next[n] = d_uncancelled[n - gap];
        }
        d_canceller->set_neighbours(d_latest, next);
    }
    d_piece.resize(d_canceller->held() + d_uncancelled.size());
    size_t count = d_canceller->push(d_uncancelled.data(), d_uncancelled.size(), d_piece.data());
    if (d_encoder.remaining() == 0) {
        count += d_canceller->flush(d_piece.data() + count);
    }
    d_piece.resize(count);
}

void transmitter::append_symbols(std::vector<sample>& out)
{
    const size_t fft_len = d_plan.fft_len;
    const size_t preamble = d_encoder.remaining_preamble();
    const size_t count = std::min<size_t>(d_encoder.remaining(), preamble + d_symbols_per_piece);
    d_carriers.resize(count * fft_len);
    for (size_t s = 0; s < count; s++) {
        d_encoder.next(&d_carriers[s * fft_len]);
    }
    d_engine->modulate({ &d_carriers[preamble * fft_len],
                         count - preamble,
                         d_active,
                         d_symbols.data(),
                         d_choices.data() });

    for (size_t s = 0; s < preamble; s++) {
        d_prefixer.append(
            &d_preambles[d_settings.mode.format()][s * fft_len], d_scale, s == 0, false, out);
    }
    for (size_t s = preamble; s < count; s++) {
        const sample* symbol = &d_symbols[(s - preamble) * fft_len];
        const bool last = s + 1 == count && d_encoder.remaining() == 0;
        d_prefixer.append(symbol, d_scale, false, last, out);
        if (d_settings.peaks) {
            const auto boost = static_cast<float>(d_scale * d_settings.peaks->boost);
            d_prefixer.boost(symbol, boost, preamble > 0 && s == preamble, last, out);
        }
    }
}

} // namespace gr::slm::dsp
