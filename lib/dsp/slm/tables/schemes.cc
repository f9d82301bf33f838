// SPDX-License-Identifier: GPL-3.0-or-later

#include "schemes.h"

#include "dsp/checks.h"
#include "dsp/splitmix.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! Calls fill(u, m) for every cell but those of row 0, row by row.
template <class Fill>
void for_each_cell(const candidate_table& table, Fill fill)
{
    for (int u = 1; u < table.num_candidates(); u++) {
        for (int m = 0; m < table.subblocks(); m++) {
            fill(u, m);
        }
    }
}

template <class T>
void check_shape(const char* name, const std::vector<std::vector<T>>& rows, size_t width)
{
    for (size_t u = 0; u < rows.size(); u++) {
        if (rows[u].size() != width) {
            refuse("{} is ragged: row {} has {} entries; every row must have {}, one for each "
                   "subblock",
                   name,
                   u,
                   rows[u].size(),
                   width);
        }
    }
    for (size_t m = 0; m < width; m++) {
        if (rows[0][m] != 0) {
            refuse("{}[0][{}] is {}; row 0 must be all zeros, because candidate 0 is the untouched "
                   "symbol",
                   name,
                   m,
                   rows[0][m]);
        }
    }
}

} // namespace

candidate_table mj_table(int fft_len, int num_candidates, int stages)
{
    candidate_table table(fft_len, num_candidates, subblocks_for(fft_len, stages));
    for_each_cell(table, [&](int u, int m) { table.shift(u, m) = m * u % table.subblock_len(); });
    return table;
}

candidate_table random_table(int fft_len, int num_candidates, int stages, uint64_t seed)
{
    candidate_table table(fft_len, num_candidates, subblocks_for(fft_len, stages));
    splitmix random(seed);
    for_each_cell(table,
                  [&](int u, int m) { table.shift(u, m) = random.below(table.subblock_len()); });
    return table;
}

candidate_table chained_table(int fft_len, int num_candidates, int stages)
{
    // A receiver that joins in mid-frame has to try every pair of candidates.
    constexpr int most_chained = 256;
    const int most =
        std::min(check_range("fft_len", fft_len, min_fft_len, max_fft_len), most_chained);
    if (num_candidates > most) {
        refuse("num_candidates is {}; a chained set names each candidate by a shift of its own, so "
               "with fft_len {} it can have at most {}. Use fewer, or candidate_set.designed",
               num_candidates,
               fft_len,
               most);
    }
    candidate_table table = designed_table(fft_len, num_candidates, stages);
    table.set_kind(index_kind::chained);
    return table;
}

int default_subblock_stages(int fft_len, int num_candidates)
{
    // Halving a subblock of 91 bins or more brings it nearer to 64, as a ratio.
    constexpr int shortest_to_halve = 91;
    int stages = 1;
    while (stages < most_stages(fft_len) && (fft_len >> stages) >= shortest_to_halve &&
           (fft_len >> (stages + 1)) >= num_candidates) {
        stages++;
    }
    return stages;
}

candidate_table per_subblock_table(int fft_len, int num_candidates, int stages)
{
    candidate_table table(fft_len, num_candidates, subblocks_for(fft_len, stages));
    const int len = table.subblock_len();
    if (num_candidates > len) {
        refuse("num_candidates is {}, but fft_len {} with stages {} gives subblocks that have only "
               "{} shifts; use at most {} candidates{}",
               num_candidates,
               fft_len,
               stages,
               len,
               len,
               stages > 1 ? ", or fewer stages" : "");
    }
    // Shifts that differ by a multiple of L/8 map 8-PSK onto itself, and some of them map the other
    // constellations onto themselves too. A phase that grows with the shift spreads such a group
    // evenly over the 45 degrees between two points.
    const int group = std::max(2, ceil_div(8 * num_candidates, len));
    for_each_cell(table, [&](int u, int m) {
        table.shift(u, m) = u;
        table.phase(u, m) = angle_of(u, int64_t{ len } * group);
    });
    table.set_kind(index_kind::per_subblock);
    return table;
}

candidate_table conventional_table(int fft_len, int num_candidates, uint64_t seed)
{
    candidate_table table(fft_len, num_candidates, fft_len);
    splitmix random(seed);
    for_each_cell(table, [&](int u, int m) { table.phase(u, m) = angle_of(random.below(4), 4); });
    return table;
}

candidate_table
partial_table(int fft_len, int num_candidates, int stages, uint64_t seed, double fraction)
{
    const int subblocks = subblocks_for(fft_len, stages);
    if (!(fraction > 0 && fraction <= 1)) {
        refuse("fraction is {}; it must be above 0 and at most 1", fraction);
    }
    // Scaling by a power of two is exact, so this rounds alike on every machine.
    const int fixed = subblocks - static_cast<int>(std::ceil(fraction * subblocks));

    candidate_table table(fft_len, num_candidates, subblocks);
    splitmix random(seed);
    for_each_cell(table, [&](int u, int m) {
        // The first subblocks in bit-reversed order fill whole branches of the IFFT.
        if (bit_reverse(m, subblocks) >= fixed) {
            table.phase(u, m) = angle_of(random.below(2), 2);
        }
    });
    return table;
}

candidate_table user_table(int fft_len,
                           const std::vector<std::vector<int>>& shifts,
                           const std::vector<std::vector<double>>& phases)
{
    check_range("fft_len", fft_len, min_fft_len, max_fft_len);
    if (shifts.empty() || shifts.size() > max_candidates) {
        refuse("shifts has {} rows; it must have from 1 to {}, one for each candidate",
               shifts.size(),
               max_candidates);
    }
    const auto width = static_cast<int>(shifts[0].size());
    if (width != fft_len && (width < 2 || !is_power_of_two(width) || fft_len % width != 0)) {
        refuse("shifts has rows of {} entries; that must be a power of two, from 2 up, that "
               "divides fft_len {}, or fft_len itself",
               width,
               fft_len);
    }
    check_shape("shifts", shifts, width);
    if (!phases.empty()) {
        if (phases.size() != shifts.size()) {
            refuse("phases has {} rows; it must be empty or have {}, like shifts",
                   phases.size(),
                   shifts.size());
        }
        check_shape("phases", phases, width);
    }

    candidate_table table(fft_len, static_cast<int>(shifts.size()), width);
    for_each_cell(table, [&](int u, int m) {
        const int shift = table.shift(u, m) = shifts[u][m];
        if (shift < 0 || shift >= table.subblock_len()) {
            refuse("shifts[{}][{}] is {}; it must be from 0 to {}",
                   u,
                   m,
                   shift,
                   table.subblock_len() - 1);
        }
        const double phase = table.phase(u, m) = phases.empty() ? 0 : phases[u][m];
        if (!(std::abs(phase) <= 1e6)) {
            refuse("phases[{}][{}] is {}; it must be from -1e6 to 1e6 radians", u, m, phase);
        }
    });
    return table;
}

} // namespace gr::slm::dsp
