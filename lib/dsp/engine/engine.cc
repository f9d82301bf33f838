// SPDX-License-Identifier: GPL-3.0-or-later

#include "engine.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {
constexpr float no_limit = std::numeric_limits<float>::infinity();

//! The calls of d_next.step() in a usual symbol. A miscount affects speed alone.
constexpr int prefetch_steps(int oversample) { return 2 * oversample + 6; }
} // namespace

engine::engine(const candidate_table& table, const engine_options& options)
    : d_fft_len(table.fft_len()),
      d_format(options.format),
      d_shared(table, d_format.oversample, options.shift),
      d_last(last_stages::make(table, d_format.oversample)),
      d_peaks(table.num_candidates()),
      d_shortlist(table.num_candidates()),
      d_rescaled(d_fft_len),
      d_next(d_fft_len, d_format.samples(d_fft_len), prefetch_steps(d_format.oversample))
{
    if (options.target_papr_db) {
        d_target_papr = from_db(check_range("target_papr_db", *options.target_papr_db, 0.0, 100.0));
    }
}

choice engine::modulate(const sample* symbol, int active, sample* out)
{
    d_next.step();
    // By Parseval's theorem the symbol's energy is the mean power of every candidate.
    const level input = measure_level(symbol, d_fft_len);
    if (input.gain != 1) {
        std::transform(symbol, symbol + d_fft_len, d_rescaled.begin(), [&](sample x) {
            return x * input.gain;
        });
        symbol = d_rescaled.data();
    }
    for (int phase = 0; phase < d_format.oversample; phase++) {
        d_next.step();
        const sample* subblocks = d_shared.transform(symbol, phase);
        d_next.step();
        d_last->load(phase, subblocks);
    }
    d_next.step();

    const destination to{ out, d_format.scale / input.gain };
    if (input.energy == 0) {
        send(0, to);
        return {};
    }
    if (active == 1) {
        return { 0, send(0, to) / input.energy };
    }
    d_last->prepare_bounds(input.energy);
    d_next.step();
    std::optional<int> index;
    if (d_target_papr) {
        index = send_first_below(active, *d_target_papr * input.energy, to);
    }
    if (!index) {
        index = send_lowest(active, to);
    }
    return { *index, d_peaks[*index] / input.energy };
}

float engine::send(int candidate, const destination& to)
{
    d_next.step();
    if (d_format.oversampled) {
        return d_last->synthesize_all(candidate, to.scale, to.samples);
    }
    const float peak = d_last->synthesize(candidate, 0, to.scale, to.samples);
    return d_format.oversample == 1 ? peak : std::max(peak, d_last->peak(candidate, 1, no_limit));
}

std::optional<int> engine::send_first_below(int active, float target, const destination& to)
{
    for (int j = 0; j < active; j++) {
        d_last->screen(j, 1, &d_peaks[j]);
        if (d_peaks[j] <= target && d_last->finish(j, target) <= target) {
            d_peaks[j] = send(j, to);
            if (d_peaks[j] <= target) {
                return j;
            }
        }
    }
    return std::nullopt;
}

int engine::send_lowest(int active, const destination& to)
{
    // The favourite nearly always wins, so it is written out while its peak is measured.
    const int favourite = find_favourite(active);
    float lowest = d_peaks[favourite] = send(favourite, to);
    const int rivals = shortlist(active, lowest * tie_factor, favourite);
    if (rivals == 0) {
        return favourite;
    }
    for (int n = 0; n < rivals; n++) {
        const int j = d_shortlist[n];
        d_peaks[j] = d_last->peak(j, 0, lowest * tie_factor);
        lowest = std::min(lowest, d_peaks[j]);
    }
    const int winner = first_tie(d_peaks.data(), lowest);
    if (winner != favourite) {
        send(winner, to);
    }
    return winner;
}

int engine::find_favourite(int active)
{
    // The candidate that screens best goes first: its peak rules out most of the others.
    float* bounds = d_peaks.data();
    d_last->screen(0, active, bounds);
    d_next.step();
    int favourite = 0;
    float lowest = bounds[0];
    for (int j = 1; j < active; j++) {
        favourite = bounds[j] < lowest ? j : favourite;
        lowest = std::min(lowest, bounds[j]);
    }
    lowest = bounds[favourite] = std::max(lowest, d_last->finish(favourite, no_limit));
    d_next.step();

    // A loser is followed until its bound clears the favourite's true peak, not its bound.
    const float slack = d_last->slack();
    const int survivors = shortlist(active, lowest * slack, favourite);
    for (int n = 0; n < survivors; n++) {
        const int j = d_shortlist[n];
        if (bounds[j] <= lowest * slack) {
            bounds[j] = std::max(bounds[j], d_last->finish(j, lowest * slack));
            favourite = bounds[j] < lowest ? j : favourite;
            lowest = std::min(lowest, bounds[j]);
        }
    }
    return favourite;
}

int engine::shortlist(int active, float limit, int except)
{
    // Without a branch, which would be mispredicted half of the time.
    int count = 0;
    for (int j = 0; j < active; j++) {
        d_shortlist[count] = j;
        count += static_cast<int>(d_peaks[j] <= limit) & static_cast<int>(j != except);
    }
    return count;
}

} // namespace gr::slm::dsp
