// SPDX-License-Identifier: GPL-3.0-or-later

// The search behind candidate_set::designed. Every constant here is on-air format.

#include "dsp/splitmix.h"
#include "schemes.h"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>

namespace gr::slm::dsp {

namespace {

//! Bounds the inner steps of each search, so that any size is built in a blink.
constexpr int64_t step_budget = 40'000'000;

//! Phases are multiples of 1/256 turn.
constexpr int phase_steps = 256;

//! How many times a job of \p steps fits into the budget, within [least, most].
int affordable(int64_t steps, int least, int most)
{
    return static_cast<int>(std::clamp<int64_t>(step_budget / steps, least, most));
}

//! The paper's condition for a = m u: (m1 - m2)(v - u) is never a multiple of L.
bool mj_is_good(const candidate_table& table)
{
    const int len = table.subblock_len();
    for (int gap = 1; gap < table.subblocks(); gap++) {
        if (len / std::gcd(gap, len) < table.num_candidates()) {
            return false;
        }
    }
    return true;
}

//! Gives cell (u, m) the shift that least often repeats a difference to candidates [first, u).
void place_shift(candidate_table& table, int u, int m, int placed, int first, splitmix& random)
{
    const int len = table.subblock_len();
    std::vector<int> clashes(len);
    std::vector<int> repeats(len);
    for (int v = first; v < u; v++) {
        const auto clashing_shift = [&](int other) {
            const int shift = table.shift(v, m) + table.shift(u, other) - table.shift(v, other);
            return shift < 0 ? shift + len : shift >= len ? shift - len : shift;
        };
        // Three subblocks with one difference are worse than two pairs.
        for (int other = 0; other < placed; other++) {
            if (other != m) {
                const int shift = clashing_shift(other);
                clashes[shift] += 1 + 4 * repeats[shift]++;
            }
        }
        for (int other = 0; other < placed; other++) {
            repeats[clashing_shift(other)] = 0;
        }
    }
    const int start = random.below(len);
    std::rotate(clashes.begin(), clashes.begin() + start, clashes.end());
    const auto best = std::min_element(clashes.begin(), clashes.end()) - clashes.begin();
    table.shift(u, m) = wrap(start + best, len);
}

void search_shifts(candidate_table& table, splitmix& random)
{
    const int count = table.num_candidates();
    const int subblocks = table.subblocks();
    const int64_t steps_per_candidate = int64_t{ count } * subblocks * subblocks;
    const int compared = affordable(steps_per_candidate, 0, count);
    const int sweeps =
        affordable(steps_per_candidate * count + int64_t{ count } * table.fft_len(), 1, 4);
    for (int u = 1; u < count; u++) {
        for (int sweep = 0; sweep < sweeps; sweep++) {
            for (int m = 0; m < subblocks; m++) {
                if (compared == 0) {
                    table.shift(u, m) = random.below(table.subblock_len());
                } else {
                    place_shift(
                        table, u, m, sweep == 0 ? m : subblocks, std::max(0, u - compared), random);
                }
            }
        }
    }
}

//! 1024 cos(2 pi step / 256), rounded. No entry lies within 0.01 of a rounding tie.
int cosine(int step)
{
    static const auto values = [] {
        std::array<int, phase_steps> table{};
        for (int n = 0; n < phase_steps; n++) {
            table[n] = static_cast<int>(std::lround(1024 * std::cos(angle_of(n, phase_steps))));
        }
        return table;
    }();
    return values[static_cast<unsigned>(step) % phase_steps];
}

/*!
 * How alike candidates u and v look in a constellation with S-fold symmetry, whatever the common
 * phase: |mean over k of (P_u(k) / P_v(k))^S|^2, scaled to 2^20, at its worst among S = 2, 4 and 8.
 * Only subblocks whose shifts differ by a multiple of L/S add to the mean.
 */
int64_t
similarity(const candidate_table& table, const std::vector<std::vector<int>>& steps, int u, int v)
{
    int64_t worst = 0;
    for (const int symmetry : { 2, 4, 8 }) {
        int64_t re = 0;
        int64_t im = 0;
        for (int m = 0; m < table.subblocks(); m++) {
            if (symmetry * (table.shift(u, m) - table.shift(v, m)) % table.subblock_len() == 0) {
                const int step = symmetry * (steps[u][m] - steps[v][m]);
                re += cosine(step);
                im += cosine(step - phase_steps / 4);
            }
        }
        worst = std::max(worst, re * re + im * im);
    }
    return worst / table.subblocks() / table.subblocks();
}

//! Gives each candidate the best of several random sets of phases, judged by its nearest rival.
void search_phases(candidate_table& table, splitmix& random)
{
    const int count = table.num_candidates();
    const int subblocks = table.subblocks();
    const int draws = affordable(int64_t{ 3 } * count * count * subblocks, 1, 256);
    std::vector<std::vector<int>> steps(count, std::vector<int>(subblocks));
    for (int u = 1; u < count; u++) {
        std::vector<int> best;
        int64_t best_similarity = std::numeric_limits<int64_t>::max();
        for (int draw = 0; draw < draws; draw++) {
            std::generate(
                steps[u].begin(), steps[u].end(), [&] { return random.below(phase_steps); });
            int64_t worst = 0;
            for (int v = 0; draws > 1 && v < u && worst < best_similarity; v++) {
                worst = std::max(worst, similarity(table, steps, u, v));
            }
            if (worst < best_similarity) {
                best_similarity = worst;
                best = steps[u];
            }
        }
        steps[u] = best;
        for (int m = 0; m < subblocks; m++) {
            table.phase(u, m) = angle_of(best[m], phase_steps);
        }
    }
}

} // namespace

candidate_table designed_table(int fft_len, int num_candidates, int stages)
{
    candidate_table table = mj_table(fft_len, num_candidates, stages);
    splitmix random(0);
    if (!mj_is_good(table)) {
        search_shifts(table, random);
    }
    search_phases(table, random);
    return table;
}

} // namespace gr::slm::dsp
