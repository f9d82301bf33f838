// SPDX-License-Identifier: GPL-3.0-or-later

#include "engine.h"

#include "checks.h"
#include "vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {
constexpr float no_limit = std::numeric_limits<float>::infinity();
}

engine::engine(const candidate_table& table, const engine_options& options)
    : d_fft_len(table.fft_len()),
      d_format(options.format),
      d_shared(table, d_format.oversample, options.shift),
      d_last(last_stages::make(table, d_format.oversample)),
      d_peaks(table.num_candidates()),
      d_survivors(table.num_candidates()),
      d_rescaled(d_fft_len)
{
    if (options.target_papr_db) {
        d_target_papr =
            from_db(check_range("target_papr_db", *options.target_papr_db, 0.0, 100.0));
    }
}

choice engine::modulate(const sample* symbol, int active, sample* out)
{
    // By Parseval's theorem the symbol's energy is the mean power of every candidate.
    const level input = measure_level(symbol, d_fft_len);
    if (input.gain != 1) {
        std::transform(symbol, symbol + d_fft_len, d_rescaled.begin(), [&](sample x) {
            return x * input.gain;
        });
        symbol = d_rescaled.data();
    }
    // Phase 0 is screened first, so it goes last and stays in the cache.
    for (int phase = d_format.oversample - 1; phase >= 0; phase--) {
        d_last->load(phase, d_shared.transform(symbol, phase));
    }

    choice chosen;
    if (input.energy > 0) {
        chosen.index = d_target_papr
                           ? find_first_below(active, *d_target_papr * input.energy)
                           : find_lowest(active);
        chosen.papr = d_peaks[chosen.index] / input.energy;
    }

    const float scale = d_format.scale / input.gain;
    if (d_format.oversampled) {
        d_last->synthesize_all(chosen.index, scale, out);
    } else {
        d_last->synthesize(chosen.index, 0, scale, out);
    }
    return chosen;
}

int engine::find_lowest(int active)
{
    // The candidate that screens best goes first: its peak rules out most of the others.
    float* peaks = d_peaks.data();
    d_last->screen(0, active, peaks);
    int leader = 0;
    float lowest = peaks[0];
    for (int j = 1; j < active; j++) {
        leader = peaks[j] < lowest ? j : leader;
        lowest = std::min(lowest, peaks[j]);
    }
    lowest = peaks[leader] = std::max(lowest, d_last->finish(leader, no_limit));

    // Listed without a branch, which would be mispredicted half of the time.
    int survivors = 0;
    for (int j = 0; j < active; j++) {
        d_survivors[survivors] = j;
        survivors += static_cast<int>(peaks[j] <= lowest * tie_factor) &
                     static_cast<int>(j != leader);
    }
    if (survivors == 0) {
        return leader;
    }
    for (int n = 0; n < survivors; n++) {
        const int j = d_survivors[n];
        if (peaks[j] <= lowest * tie_factor) {
            peaks[j] = std::max(peaks[j], d_last->finish(j, lowest * tie_factor));
            lowest = std::min(lowest, peaks[j]);
        }
    }
    return first_tie(peaks, lowest);
}

int engine::find_first_below(int active, float target)
{
    float lowest = no_limit;
    for (int j = 0; j < active; j++) {
        float& peak = d_peaks[j];
        d_last->screen(j, 1, &peak);
        if (peak <= lowest * tie_factor) {
            peak = std::max(peak, d_last->finish(j, lowest * tie_factor));
        }
        if (peak <= target) {
            return j;
        }
        lowest = std::min(lowest, peak);
    }
    return first_tie(d_peaks.data(), lowest);
}

} // namespace gr::slm::dsp
