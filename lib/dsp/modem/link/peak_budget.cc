// SPDX-License-Identifier: GPL-3.0-or-later

#include "peak_budget.h"

#include "backoff.h"
#include "dsp/checks.h"
#include "dsp/ofdm/prefixer.h"
#include "dsp/peaks/canceller.h"
#include "dsp/peaks/level_search.h"
#include "dsp/slm/engine/symbol_modulator.h"
#include "dsp/splitmix.h"
#include "dsp/vector_ops.h"

namespace gr::slm::dsp {

namespace {

constexpr double lowest_evm_db = -60;
constexpr double highest_evm_db = -8;

//! The ideal interpolator, and points between those that the canceller sees, stay within this.
constexpr double headroom_db = 0.2;

//! A band that reaches half the sample rate has peaks that depend on samples further away than the
//! canceller looks.
constexpr double full_bandwidth = 0.95;
constexpr double full_band_headroom_db = 0.5;

//! With more, what the boost adds outside the band would be less than 50 dB below the signal.
constexpr double highest_boost = 0.08;

/*!
 * The budget that needs the least peak power for a given range, as bench/link_budget.py measures
 * it. The optimum is flat, so of the budgets within 0.05 dB of it this is a tight one.
 */
double best_evm_db(packet_mode mode)
{
    // The columns are uncoded, 1/2, 2/3 and 3/4.
    constexpr double budgets[][4] = {
        { -19, -13, -14, -15 }, // BPSK
        { -22, -15, -16, -17 }, // QPSK
        { -28, -17, -19, -20 }, // 8-PSK
        { -30, -19, -21, -23 }, // 16-QAM
        { -36, -24, -29, -30 }, // 64-QAM
    };
    return budgets[std::min(mode.bits, 5) - 1][static_cast<int>(mode.rate)];
}

//! Random payload symbols in the time domain, without their prefixes.
std::vector<sample> random_symbols(const candidate_table& table,
                                   const frame_plan& plan,
                                   const modem_options& options,
                                   int bits,
                                   size_t count)
{
    const std::vector<sample>& points = gray_constellation(bits).points();
    std::vector<sample> carriers(count * plan.fft_len);
    splitmix random(0);
    for (size_t n = 0; n < count; n++) {
        const auto draw = [&] { return points[random.below(1 << bits)]; };
        plan.fill_symbol(static_cast<int>(n), draw, &carriers[n * plan.fft_len]);
    }
    std::vector<sample> symbols(carriers.size());
    std::vector<choice> choices(count);
    symbol_modulator::make(table, { options.oversample, true, std::nullopt, false, options.passes })
        ->modulate(
            { carriers.data(), count, table.num_candidates(), symbols.data(), choices.data() });
    return symbols;
}

//! The energy of a - b, where an empty \p b counts as zeros.
double distance(const std::vector<sample>& a, const std::vector<sample>& b = {})
{
    // In pieces, because a float would lose the small terms of a long sum.
    std::array<sample, 1024> piece;
    double total = 0;
    for (size_t first = 0; first < a.size(); first += piece.size()) {
        const size_t count = std::min(piece.size(), a.size() - first);
        for (size_t n = 0; n < count; n++) {
            piece[n] = b.empty() ? a[first + n] : a[first + n] - b[first + n];
        }
        total += energy(piece.data(), static_cast<int>(count));
    }
    return total;
}

} // namespace

double peak_budget::backoff_db(int tail, double bandwidth) const
{
    // The ideal interpolator also feels an adjoining burst from further away than the canceller
    // does. That matters once the level is low enough to touch the preamble.
    const bool crowded = tail < peaks::interpolator::kernel_reach && evm_db > -22;
    const double margin_db =
        (crowded ? 2 : 1) * headroom_db + (bandwidth > full_bandwidth ? full_band_headroom_db : 0);
    return std::ceil(100 * (20 * std::log10(level) + margin_db)) / 100;
}

std::optional<double> evm_budget_db(const modem_options& options, packet_mode mode)
{
    if (!options.evm_db) {
        return std::nullopt;
    }
    const auto* number = std::get_if<double>(&*options.evm_db);
    const auto* word = std::get_if<std::string>(&*options.evm_db);
    if (number ? !(*number >= lowest_evm_db && *number <= highest_evm_db) : *word != "auto") {
        refuse("evm_db is {}; it must be from {} to {}, such as -25, or 'auto'",
               number ? fmt::to_string(*number) : "'" + *word + "'",
               lowest_evm_db,
               highest_evm_db);
    }
    return number ? *number : best_evm_db(mode);
}

double occupied_bandwidth(const frame_plan& plan)
{
    const int lowest = plan.layout.lowest();
    const int edge = std::max(-lowest, lowest + plan.layout.span() - 1);
    return std::min(1.0, (2.0 * edge + 1) / plan.fft_len);
}

peak_budget plan_peak_budget(const candidate_table& table,
                             const frame_plan& plan,
                             const modem_options& options,
                             const shortest_burst& shortest,
                             int bits,
                             double evm_db)
{
    // A tighter budget is spent on fewer peaks, so it takes more samples to see enough of them.
    const double samples = std::clamp(1e5 * std::pow(10, (-evm_db - 19) / 15), 1e5, 2e6);
    const size_t count = ceil_div(static_cast<int>(samples), plan.symbol_len());
    const std::vector<sample> symbols = random_symbols(table, plan, options, bits, count);
    const auto join = [&](const std::vector<sample>& from, size_t symbol_count, double boost) {
        prefixer joiner(plan.fft_len, plan.cp_len, options.rolloff);
        const float scale = scale_for_backoff(plan, 0);
        std::vector<sample> stream;
        for (size_t n = 0; n < symbol_count; n++) {
            const sample* symbol = &from[n * plan.fft_len];
            joiner.append(symbol, scale, n == 0, false, stream);
            joiner.boost(symbol, scale * static_cast<float>(boost), n == 0, false, stream);
        }
        return stream;
    };

    canceller cancel(1, occupied_bandwidth(plan));
    const size_t words = shortest.preamble.size() / plan.fft_len;
    const std::vector<sample> start = join(shortest.preamble, words, 0);
    const auto error_of_shortest = [&](double payload_error) {
        std::vector<sample> cancelled(start.size());
        cancel.process(start.data(), start.size(), cancelled.data());
        const double share = static_cast<double>(words) / static_cast<double>(shortest.symbols);
        return share * distance(cancelled, start) / distance(start) + (1 - share) * payload_error;
    };
    const auto plan_with = [&](size_t symbol_count, double boost, double guess, double step_db) {
        const std::vector<sample> ideal = join(symbols, symbol_count, 0);
        const std::vector<sample> boosted = join(symbols, symbol_count, boost);
        const double ideal_energy = distance(ideal);
        std::vector<sample> cancelled(ideal.size());
        double gain = 1;
        const auto evm_db_at = [&](double tried) {
            cancel.set_level(tried);
            cancel.reset_totals();
            cancel.process(boosted.data(), boosted.size(), cancelled.data());
            gain = std::sqrt(ideal_energy / distance(cancelled));
            // This is |gain y - x|^2 / |x|^2, given that gain y has the energy of x.
            const double error =
                gain * distance(cancelled, ideal) / ideal_energy - (gain - 1) * (gain - 1) / gain;
            // The energy of a pulse has a standard deviation of about 2.5 times its mean.
            const auto peaks = static_cast<double>(cancel.totals().peaks);
            const double payload_error = std::max(error, 0.0) * (1 + 2.5 / std::sqrt(peaks + 1));
            return 10 * std::log10(std::max(payload_error, error_of_shortest(payload_error)));
        };
        const double level = lowest_level(evm_db_at, evm_db, guess, step_db, 30 * step_db);
        return peak_budget{ evm_db, gain * level, boost, gain };
    };
    // A part of the symbols is enough to tell how much they shrink.
    const peak_budget rough = plan_with(count / 8 + 1, 0, 2, 2);
    return plan_with(count, std::min(rough.gain - 1, highest_boost), rough.level, 0.3);
}

} // namespace gr::slm::dsp
