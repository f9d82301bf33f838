// SPDX-License-Identifier: GPL-3.0-or-later

#include "pruned_search.h"

#include <numeric>

namespace gr::slm::dsp {

namespace {

/*!
 * The guess falls a little when it was high enough, and rises when it was not. It settles
 * where it suffices for two symbols in three, which costs the least on average. With long
 * candidates, which have many segments, too high a guess wastes more, so there it is one in two.
 */
constexpr float guess_fall = 0.997F;
constexpr float guess_rise(int segments) { return segments < 5 ? 1.006F : 1.003F; }

constexpr float highest_guess = 20;

//! The first rise of a limit, in mean powers. It is about the spread of the winner's peak.
constexpr float first_limit_step = 0.3F;

} // namespace

pruned_search::pruned_search(last_stages& stages, const candidate_table& table, int oversample)
    : d_stages(stages),
      d_segments(stages.segments()),
      // Roughly the best of U maxima, each over N sqrt(J) independent Rayleigh samples.
      d_guessed_papr(static_cast<float>(std::log(1 + table.fft_len() * std::sqrt(oversample) /
                                                         std::log(1 + table.num_candidates())))),
      d_estimates(table.num_candidates()),
      d_queues((d_segments + 1) * d_estimates.size()),
      d_queue_lengths(d_segments + 1)
{
}

symbol_estimates pruned_search::estimate_all(int active,
                                             float mean_power,
                                             const estimate_error& error,
                                             prefetcher& next)
{
    std::fill_n(d_estimates.begin(), active, 0.0F);
    std::fill(d_queue_lengths.begin(), d_queue_lengths.end(), 0);
    std::iota(queue(1), queue(1) + active, 0);
    d_queue_lengths[1] = active;
    d_stages.estimate(queue(1), active, 0, d_estimates.data());

    symbol_estimates result{ d_estimates.data(), 1, error };
    const float guess = d_guessed_papr * mean_power;
    float limit = guess;
    float step = first_limit_step * mean_power;
    for (int ranked = 0;; step *= 2) {
        for (int segment = 1; segment < d_segments; segment++) {
            next.step();
            advance(segment, limit);
        }
        for (; ranked < d_queue_lengths[d_segments]; ranked++) {
            const int u = queue(d_segments)[ranked];
            result.leader = d_estimates[u] < result.lowest ? u : result.leader;
            result.runner_up = std::min(result.runner_up, std::max(result.lowest, d_estimates[u]));
            result.lowest = std::min(result.lowest, d_estimates[u]);
        }
        const float needed = error.contention_limit(result.lowest);
        if (needed <= limit || ranked == active) {
            // Unusual signals must not drive the guess out of the range of any PAPR.
            d_guessed_papr =
                std::clamp(d_guessed_papr * (needed <= guess ? guess_fall : guess_rise(d_segments)),
                           1.0F,
                           highest_guess);
            return result;
        }
        limit = std::min(needed, limit + step);
    }
}

void pruned_search::advance(int segment, float limit)
{
    // This splits the queue without a branch, which would be mispredicted half of the time.
    const int length = d_queue_lengths[segment];
    int* waiting = queue(segment);
    int* advancing = queue(segment + 1) + d_queue_lengths[segment + 1];
    int count = 0;
    for (int n = 0; n < length; n++) {
        const int u = waiting[n];
        waiting[n - count] = u;
        advancing[count] = u;
        count += static_cast<int>(d_estimates[u] <= limit);
    }
    d_queue_lengths[segment] -= count;
    d_queue_lengths[segment + 1] += count;
    d_stages.estimate(advancing, count, segment, d_estimates.data());
}

float pruned_search::estimate_one(int candidate, float limit)
{
    float& estimate = d_estimates[candidate];
    estimate = 0;
    for (int segment = 0; segment < d_segments && estimate <= limit; segment++) {
        d_stages.estimate(&candidate, 1, segment, d_estimates.data());
    }
    return estimate;
}

} // namespace gr::slm::dsp
