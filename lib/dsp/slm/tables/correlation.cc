// SPDX-License-Identifier: GPL-3.0-or-later

#include "correlation.h"

#include "dsp/fft_plan.h"

#include <algorithm>
#include <set>

namespace gr::slm::dsp {

namespace {

//! (a[v][m] - a[u][m] mod L, m) for every subblock, sorted.
std::vector<std::pair<int, int>> shift_differences(const candidate_table& table, int u, int v)
{
    std::vector<std::pair<int, int>> differences(table.subblocks());
    for (int m = 0; m < table.subblocks(); m++) {
        differences[m] = { wrap(table.shift(v, m) - table.shift(u, m), table.subblock_len()), m };
    }
    std::sort(differences.begin(), differences.end());
    return differences;
}

//! Candidate \p u, delayed and rotated into the one form that all its equivalents share.
std::vector<int> canonical_form(const candidate_table& table, int u)
{
    constexpr int64_t steps_per_turn = 1 << 20;
    const int subblocks = table.subblocks();
    const int delay = table.shift(u, 0);
    const auto turns = [&](int m) {
        return (table.phase(u, m) - table.phase(u, 0) -
                angle_of(int64_t{ m } * delay, table.fft_len())) /
               two_pi;
    };
    // A further delay of L samples rotates subblock m by m/M of a turn.
    const double ramp = std::floor(turns(1) * subblocks + 1e-6) / subblocks;

    std::vector<int> form;
    for (int m = 0; m < subblocks; m++) {
        form.push_back(wrap(table.shift(u, m) - delay, table.subblock_len()));
        form.push_back(wrap(std::llround((turns(m) - ramp * m) * steps_per_turn), steps_per_turn));
    }
    return form;
}

//! max_correlation() by its definition, which needs an N-point DFT for each pair.
double max_correlation_of_bins(const candidate_table& table)
{
    const int fft_len = table.fft_len();
    fft_plan dft(fft_len, fft_plan::forward);
    std::vector<sample> rotations(fft_len);
    double worst = 0;
    for (int u = 1; u < table.num_candidates(); u++) {
        for (int bin = 0; bin < fft_len; bin++) {
            rotations[bin] = table.rotation(u, bin);
        }
        for (int v = 0; v < u; v++) {
            for (int bin = 0; bin < fft_len; bin++) {
                dft.in()[bin] = rotations[bin] * std::conj(table.rotation(v, bin));
            }
            dft.execute();
            for (int lag = 0; lag < fft_len; lag++) {
                worst = std::max<double>(worst, std::norm(dft.out()[lag]));
            }
        }
    }
    return std::min(1.0, worst / fft_len / fft_len);
}

} // namespace

bool has_good_shifts(const candidate_table& table)
{
    const auto alike = [](const auto& a, const auto& b) { return a.first == b.first; };
    for (int u = 1; u < table.num_candidates(); u++) {
        for (int v = 0; v < u; v++) {
            const auto differences = shift_differences(table, u, v);
            if (std::adjacent_find(differences.begin(), differences.end(), alike) !=
                differences.end()) {
                return false;
            }
        }
    }
    return true;
}

double max_correlation(const candidate_table& table)
{
    if (table.num_candidates() == 1) {
        return 0;
    }
    if (table.has_fixed_carriers()) {
        return max_correlation_of_bins(table);
    }
    // Only subblocks with one shift difference d add up, and only at the M lags tau = c L - d.
    // Their sums at those lags are one M-point DFT.
    const int subblocks = table.subblocks();
    fft_plan dft(subblocks, fft_plan::forward);
    double worst = 1;
    for (int u = 1; u < table.num_candidates(); u++) {
        for (int v = 0; v < u; v++) {
            const auto differences = shift_differences(table, u, v);
            for (auto first = differences.begin(); first != differences.end();) {
                const auto last =
                    std::upper_bound(first, differences.end(), std::pair(first->first, subblocks));
                if (last - first > 1) {
                    std::fill_n(dft.in(), subblocks, 0);
                    std::for_each(first, last, [&](const auto& entry) {
                        const auto [d, m] = entry;
                        dft.in()[m] = phasor(table.phase(u, m) - table.phase(v, m) +
                                             angle_of(int64_t{ m } * d, table.fft_len()));
                    });
                    dft.execute();
                    for (int c = 0; c < subblocks; c++) {
                        worst = std::max<double>(worst, std::norm(dft.out()[c]));
                    }
                }
                first = last;
            }
        }
    }
    return std::min(1.0, worst / subblocks / subblocks);
}

int distinct_candidates(const candidate_table& table)
{
    std::set<std::vector<int>> forms;
    for (int u = 0; u < table.num_candidates(); u++) {
        forms.insert(canonical_form(table, u));
    }
    return static_cast<int>(forms.size());
}

} // namespace gr::slm::dsp
