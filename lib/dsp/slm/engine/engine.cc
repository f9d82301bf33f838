// SPDX-License-Identifier: GPL-3.0-or-later

#include "engine.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

constexpr float no_limit = std::numeric_limits<float>::infinity();

/*!
 * A target is usually met by one of the first candidates, but a group cannot stop early. So it
 * estimates only this many, and leaves a symbol that needs more to the search for single symbols.
 */
constexpr int group_candidates_with_target = 16;

//! The calls of d_next.step() for a usual symbol. A miscount affects only the speed.
constexpr int prefetch_steps(int branches) { return 2 * branches + 5; }

} // namespace

engine::engine(const candidate_table& table, const engine_options& options)
    : symbol_modulator(table, options),
      d_subblock_len(table.subblock_len()),
      d_format(options.format),
      d_report_papr(options.report_papr),
      d_target_papr(options.target_papr()),
      d_last(d_format.oversampled ? last_stages::make(table, d_format.oversample)
                                  : last_stages::make_for_peaks(table, d_format.oversample)),
      d_shared(table, d_last->branches(), options.shift),
      d_search(*d_last, table, d_format.oversample),
      d_group_candidates(
          std::min(table.num_candidates(),
                   options.target_papr_db ? group_candidates_with_target : max_candidates)),
      d_group(group_estimator::make(table, d_group_candidates, d_format.oversample, options.shift)),
      d_short(d_format.oversampled ? nullptr
                                   : short_ifft::make(table, d_format.oversample, options.shift)),
      d_chain(table, d_format),
      d_contenders(table.num_candidates()),
      d_exact_peaks(table.num_candidates()),
      d_rescaled(d_fft_len)
{
    if (last_stages::takes_fixed_carriers_apart(table)) {
        d_separator.emplace(table, options.shift);
    }
}

choice engine::modulate(const sample* symbol, int active, sample* out)
{
    float scale = d_format.scale;
    begin(symbol);
    load_branches(1);
    if (!is_ordinary_level(d_mean_power)) {
        const level input = measure_level(symbol, d_fft_len);
        if (input.energy == 0) {
            d_mean_power = 0;
        } else if (input.gain != 1) {
            std::transform(symbol, symbol + d_fft_len, d_rescaled.begin(), [&](sample x) {
                return x * input.gain;
            });
            begin(d_rescaled.data());
            load_branches(1);
            scale /= input.gain;
        }
    }
    return send(d_mean_power > 0 && active > 1 ? search(active) : 0, scale, out);
}

void engine::modulate(const symbol_batch& batch)
{
    size_t s = 0;
    if (d_group && batch.active > 1) {
        const size_t capacity = d_group->capacity();
        const size_t smallest = break_even_count(batch.active);
        while (std::min(capacity, batch.count - s) >= smallest) {
            const size_t count = std::min(capacity, batch.count - s);
            modulate_group(batch, s, static_cast<int>(count));
            d_chain.link(batch, s, count);
            s += count;
        }
    }
    const int out_len = d_format.samples(d_fft_len);
    for (; s < batch.count; s++) {
        const sample* symbol = batch.symbols + s * d_fft_len;
        sample* out = batch.samples + s * out_len;
        if (s + 1 < batch.count) {
            d_next.start(symbol + d_fft_len,
                         d_fft_len,
                         out + out_len,
                         out_len,
                         prefetch_steps(d_last->branches()));
        }
        batch.choices[s] = modulate(symbol, active_for(batch, s), out);
        d_chain.link(batch, s, 1);
    }
}

int engine::break_even_count(int active) const
{
    // Both costs are in Q15 butterflies. The constants are fitted to the benchmark, and they affect
    // only the speed.
    constexpr double branch_cost = 6;        // computing and quantising one branch of the subblocks
    constexpr double surviving_share = 0.16; // of a candidate, beyond its first vector
    constexpr int tried_with_target = 4;

    const double pairs = d_format.oversample * d_subblock_len / 2.0;
    const double direct_dft_cost = is_power_of_two(d_subblock_len) ? 0 : d_subblock_len;
    const double group =
        (std::min(active, d_group_candidates) + branch_cost + direct_dft_cost) * pairs;

    // After a group, one branch is enough to send a symbol, unless its PAPR or all samples are due.
    const double further_branch_cost =
        (d_report_papr && !d_short) || d_format.oversampled ? 1 : branch_cost;
    const int tried = d_target_papr ? std::min(active, tried_with_target) : active;
    const double vectors = pairs / std::min(d_group->capacity(), max_lanes);
    const double single = tried * (1 + surviving_share * vectors) + branch_cost +
                          (d_format.oversample - 1) * further_branch_cost;
    return 1 + static_cast<int>(group / single);
}

void engine::modulate_group(const symbol_batch& batch, size_t first, int count)
{
    const int out_len = d_format.samples(d_fft_len);
    const sample* symbol = batch.symbols + first * d_fft_len;
    sample* out = batch.samples + first * out_len;
    const int estimated = std::min(batch.active, d_group_candidates);
    const auto following = static_cast<int>(std::min<size_t>(count, batch.count - first - count));
    d_next.start(batch.symbols + (first + count) * d_fft_len,
                 following * d_fft_len,
                 out,
                 count * out_len,
                 estimated * ceil_div(d_format.oversample, 2));
    d_group->estimate(symbol, count, estimated, d_target_papr.has_value(), d_next);
    for (int s = 0; s < count; s++, symbol += d_fft_len, out += out_len) {
        const auto estimates = d_group->result(s);
        const int active = active_for(batch, first + s);
        batch.choices[first + s] =
            estimates && active > 1 ? modulate_estimated(symbol, *estimates, estimated, active, out)
                                    : modulate(symbol, active, out);
    }
}

choice engine::modulate_estimated(
    const sample* symbol, const symbol_estimates& estimates, int estimated, int active, sample* out)
{
    begin(symbol);
    if (d_target_papr) {
        load_branches(1);
        const float target = *d_target_papr * d_mean_power;
        const float limit = estimates.error.highest_estimate(target);
        for (int u = 0; u < estimated; u++) {
            if (estimates[u] <= limit && meets_target(u, estimates[u], estimates.error, target)) {
                return send(u, d_format.scale, out);
            }
        }
    }
    const int index = estimated == active ? choose_lowest(estimates, active) : search(active);
    return send(index, d_format.scale, out);
}

void engine::begin(const sample* symbol)
{
    d_symbol = symbol;
    d_loaded_branches = 0;
    if (d_separator) {
        d_separator->separate(symbol);
    }
}

void engine::load_branches(int count)
{
    for (; d_loaded_branches < count; d_loaded_branches++) {
        const int branch = d_loaded_branches;
        d_next.step();
        const sample* subblocks =
            d_shared.transform(d_separator ? d_separator->rotated() : d_symbol, branch);
        d_next.step();
        float power = d_last->load(branch, subblocks);
        if (d_separator) {
            power += d_last->load_fixed(branch, d_shared.transform(d_separator->fixed(), branch));
        }
        d_mean_power = branch == 0 ? power : d_mean_power;
    }
}

int engine::search(int active)
{
    load_branches(d_last->branches());
    d_next.step();
    const estimate_error error = d_last->prepare_estimates();
    d_next.step();
    if (d_target_papr) {
        const float target = *d_target_papr * d_mean_power;
        const float limit = error.highest_estimate(target);
        for (int u = 0; u < active; u++) {
            const float estimate = d_search.estimate_one(u, limit);
            if (estimate <= limit && meets_target(u, estimate, error, target)) {
                return u;
            }
        }
    }
    return choose_lowest(d_search.estimate_all(active, d_mean_power, error, d_next), active);
}

bool engine::meets_target(int candidate, float estimate, const estimate_error& error, float target)
{
    if (error.highest_power(estimate) <= target) {
        return true;
    }
    load_branches(d_last->branches());
    return d_last->peak(candidate, target) <= target;
}

int engine::choose_lowest(const symbol_estimates& estimates, int active)
{
    const float limit = estimates.error.contention_limit(estimates.lowest);
    if (estimates.runner_up > limit) {
        return estimates.leader;
    }
    int* contenders = d_contenders.data();
    int count = 0;
    for (int u = 0; u < active; u++) {
        contenders[count] = u;
        count += static_cast<int>(estimates[u] <= limit);
    }
    load_branches(d_last->branches());
    float lowest = no_limit;
    for (int n = 0; n < count; n++) {
        d_exact_peaks[n] = d_last->peak(contenders[n], lowest * tie_factor);
        lowest = std::min(lowest, d_exact_peaks[n]);
    }
    return contenders[first_tie(d_exact_peaks.data(), lowest)];
}

choice engine::send(int candidate, float scale, sample* out)
{
    d_next.step();
    if (d_short) {
        d_short->synthesize(d_symbol, candidate, scale, out);
        const float power = d_report_papr ? energy(d_symbol, d_fft_len) : 0;
        return std::isnormal(power)
                   ? choice{ candidate, d_short->peak(d_symbol, candidate) / power }
                   : choice{ candidate };
    }
    if (d_format.oversampled) {
        load_branches(d_last->branches());
        d_last->synthesize_all(candidate, scale, out);
    } else {
        load_branches(1);
        d_last->synthesize(candidate, 0, scale, out);
    }
    if (!d_report_papr || d_mean_power == 0) {
        return { candidate };
    }
    load_branches(d_last->branches());
    return { candidate, d_last->peak(candidate, no_limit) / d_mean_power };
}

} // namespace gr::slm::dsp
