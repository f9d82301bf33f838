// SPDX-License-Identifier: GPL-3.0-or-later

#include "power_histogram.h"

#include "silence_rule.h"

#include <algorithm>
#include <cmath>

namespace gr::slm::dsp {

namespace {

//! A power that has occurred no more often than this may be the start of a new level.
constexpr double seldom = 16;

//! Levels that are closer than this are taken for one signal.
constexpr double least_contrast_db = 2.5;

constexpr double half_bin_db = 0.125;

template <size_t Size>
void shift_in(std::array<int, Size>& latest, int value)
{
    std::copy(latest.begin() + 1, latest.end(), latest.begin());
    latest.back() = value;
}

} // namespace

bool power_histogram::add(double power)
{
    constexpr float db_per_octave = 3.0103F;
    const float db = db_per_octave * std::log2(static_cast<float>(std::max(power, 0.0)));
    shift_in(d_raw,
             static_cast<int>(std::clamp<float>((db + highest_db) * bins_per_db, 1, bins - 1)));
    if (d_raw[0] == 0) {
        return false;
    }
    const int bin =
        std::clamp(d_raw[2], std::min(d_raw[0], d_raw[1]), std::max(d_raw[0], d_raw[1]));
    shift_in(d_filtered, bin);

    // Two spans on either side of the one that holds an edge, and a margin of 1 dB, keep the
    // signal's own fluctuation from counting.
    const auto [first_low, first_high] = std::minmax(d_filtered[0], d_filtered[1]);
    const auto [last_low, last_high] = std::minmax(d_filtered[3], d_filtered[4]);
    const int low = std::min(first_high, last_high) + bins_per_db;
    const int high = std::max(first_low, last_low) - bins_per_db;
    if (d_filtered[0] != 0 && low < high) {
        d_edge_steps[low]++;
        d_edge_steps[high]--;
    }
    d_last = std::max(d_last, bin);
    return ++d_counts[bin] <= seldom;
}

power_distribution::power_distribution(const power_histogram& histogram, double floor_db)
{
    double spans = 0;
    double edges = 0;
    for (int bin = 0; bin <= histogram.d_last; bin++) {
        const double db = (bin + 0.5) / power_histogram::bins_per_db - power_histogram::highest_db;
        spans += histogram.d_counts[bin];
        edges += histogram.d_edge_steps[bin];
        if (spans > 0 && (db >= floor_db || bin == histogram.d_last)) {
            d_lowest_db = d_edges.empty() ? db : d_lowest_db;
            d_below.push_back(spans);
            d_edges.push_back(edges);
        }
    }
}

double power_distribution::level_db(double rank) const
{
    const auto first = d_below.begin() + 1;
    return db_of(std::upper_bound(first, d_below.end(), std::min(rank, count() - 1)) - first);
}

double power_distribution::rank(double db) const
{
    const double bins = std::ceil((db - d_lowest_db) * power_histogram::bins_per_db);
    return d_below[static_cast<size_t>(std::clamp(bins, 0.0, static_cast<double>(d_edges.size())))];
}

double power_distribution::variance() const
{
    double mean = 0;
    double squares = 0;
    for (size_t bin = 0; bin < d_edges.size(); bin++) {
        const double share = (d_below[bin + 1] - d_below[bin]) / count();
        mean += share * db_of(bin);
        squares += share * db_of(bin) * db_of(bin);
    }
    return squares - mean * mean;
}

void power_distribution::find_pairs(int span, std::vector<level_pair>& pairs) const
{
    for (size_t split = 0; split < d_edges.size(); split++) {
        const double lower = d_below[split + 1];
        const double upper = count() - lower;
        const double edges = d_edges[split];
        if (edges == 0 || lower < 2 || upper < least_spans) {
            continue;
        }
        const double low_db = level_db(lower / 2);
        const double spread_db = level_db(0.75 * lower) - level_db(0.25 * lower);
        // The upper level is taken to begin at its first quartile, or lower for a few weak bursts.
        for (const bool is_main : { true, false }) {
            const double high_db = level_db(lower + (is_main ? 0.25 : 0.05) * upper);
            const double contrast_db = high_db - low_db;
            const double middle_db = low_db + contrast_db / 2;
            if (contrast_db < least_contrast_db || spread_db > contrast_db / 3 ||
                std::abs(db_of(split) - middle_db) > contrast_db / 6) {
                continue;
            }
            const double below = rank(middle_db - contrast_db / 6 + half_bin_db);
            const double between = rank(middle_db + contrast_db / 6 - half_bin_db) - below;
            const double above = rank(high_db + contrast_db / 3 + half_bin_db) - below - between;
            const double rarer = std::min(below, above);
            // A sinusoidal envelope, which dwells at its two extremes, comes no lower than 0.18.
            // The two extra spans keep chance from emptying the valley of a small histogram.
            const bool deep = between + 2 < 0.1 * rarer;
            // Short gaps have many edges, whose spans fill the valley. A few such gaps are
            // believed only beside a signal that is steady, and so cannot have faded by itself.
            const bool steady = contrast_db > 8 && level_db(lower + upper / 2) - high_db <= 1;
            const bool only_edges =
                span == shortest_gap && contrast_db > 5 && between <= edges &&
                (steady ? between < rarer / 2 : rarer >= 40 && between < rarer / 4);
            if (above < least_spans || !(deep || only_edges)) {
                continue;
            }
            // A filter's ringing is spread over many powers, whereas a weak burst dwells on one.
            double weakest_db = low_db + above_noise_db;
            while (weakest_db < high_db &&
                   rank(weakest_db + 3) - rank(weakest_db) < least_spans + edges / 8) {
                weakest_db++;
            }
            pairs.push_back({ low_db, contrast_db, weakest_db, edges, is_main, span });
        }
    }
}

} // namespace gr::slm::dsp
