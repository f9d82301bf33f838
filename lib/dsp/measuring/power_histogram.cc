// SPDX-License-Identifier: GPL-3.0-or-later

#include "power_histogram.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace gr::slm::dsp {

namespace {

//! A power that has occurred no more often than this may be the start of a new level.
constexpr uint64_t seldom = 16;

//! Levels that are closer than this are taken for one signal.
constexpr double least_contrast_db = 2.5;

//! A level needs this many spans, which a radio's start-up spike of 128 samples does not fill.
constexpr double least_spans = 8;

//! The spans below, within and just above the middle third between two levels.
struct valley {
    double low;
    double between;
    double high;
    double edges;

    double rarer() const { return std::min(low, high); }

    //! A sinusoidal envelope, which dwells at its two extremes, comes no lower than 0.18. The two
    //! extra spans keep chance from emptying the valley of a small histogram.
    bool is_deep() const { return between + 2 < 0.1 * rarer(); }

    //! Short gaps have many edges, whose spans fill the valley. A gap of two spans is believed
    //! only beside a signal that is steady, and so cannot have faded by itself.
    bool holds_only_edges(double contrast_db, double fluctuation_db) const
    {
        const bool steady = contrast_db > 8 && fluctuation_db <= 1;
        return contrast_db > 5 && (steady || rarer() >= 40) && between <= edges &&
               between < (steady ? 0.5 : 0.25) * rarer();
    }
};

//! Where the upper level is taken to begin. The second share finds a few weak bursts.
constexpr std::array<double, 2> upper_shares = { 0.25, 0.05 };

template <size_t Size>
void shift_in(std::array<int, Size>& latest, int value)
{
    for (size_t n = 1; n < Size; n++) {
        latest[n - 1] = latest[n];
    }
    latest.back() = value;
}

} // namespace

bool power_histogram::add(double power)
{
    int raw = zero_bin;
    if (power > 0) {
        constexpr float db_per_octave = 3.0103F;
        const float db = db_per_octave * std::log2(static_cast<float>(power));
        raw = static_cast<int>(std::clamp<float>((db + highest_db) * bins_per_db, 0, bins - 1));
    }
    shift_in(d_raw, raw);
    if (++d_added < d_raw.size()) {
        return false;
    }
    const int bin =
        std::max(std::min(d_raw[0], d_raw[1]), std::min(std::max(d_raw[0], d_raw[1]), d_raw[2]));
    shift_in(d_filtered, bin);
    if (d_added >= d_raw.size() - 1 + d_filtered.size()) {
        count_edge();
    }
    if (bin == zero_bin) {
        return false;
    }
    d_count++;
    d_first = std::min(d_first, bin);
    d_last = std::max(d_last, bin);
    return ++d_counts[bin] <= seldom;
}

void power_histogram::count_edge()
{
    // Two spans on either side of the one that holds the edge, and a margin of 1 dB, keep the
    // signal's own fluctuation from counting.
    const auto [first_low, first_high] = std::minmax(d_filtered[0], d_filtered[1]);
    const auto [last_low, last_high] = std::minmax(d_filtered[3], d_filtered[4]);
    const int low = std::min(first_high, last_high);
    const int high = std::max(first_low, last_low);
    if (low + bins_per_db < high - bins_per_db) {
        d_edges_at_zero += low == zero_bin ? 1 : 0;
        d_edge_steps[low + bins_per_db]++;
        d_edge_steps[high - bins_per_db]--;
    }
}

double power_histogram::quantile_db(double share, double limit_db) const
{
    uint64_t total = 0;
    for (int bin = d_first; bin <= d_last && db_of(bin) < limit_db; bin++) {
        total += d_counts[bin];
    }
    uint64_t sum = 0;
    for (int bin = d_first; total > 0; bin++) {
        sum += d_counts[bin];
        if (static_cast<double>(sum) >= share * static_cast<double>(total)) {
            return db_of(bin);
        }
    }
    return -std::numeric_limits<double>::infinity();
}

double power_histogram::variance() const
{
    double sum = 0;
    double squares = 0;
    for (int bin = d_first; bin <= d_last; bin++) {
        const double db = db_of(bin) - db_of(d_first);
        sum += static_cast<double>(d_counts[bin]) * db;
        squares += static_cast<double>(d_counts[bin]) * db * db;
    }
    const auto total = static_cast<double>(std::max<uint64_t>(d_count, 1));
    return squares / total - (sum / total) * (sum / total);
}

std::vector<level_pair> power_histogram::level_pairs(bool short_gaps) const
{
    std::vector<level_pair> pairs;
    if (d_count == 0) {
        return pairs;
    }
    // Bins count from d_first here. below[n] is the number of spans in the bins before n.
    const int used = d_last + 1 - d_first;
    std::vector<double> below(used + 1);
    for (int n = 0; n < used; n++) {
        below[n + 1] = below[n] + static_cast<double>(d_counts[d_first + n]);
    }
    const auto bin_of_rank = [&](double rank) {
        return static_cast<int>(std::upper_bound(below.begin(), below.end(), rank) - below.begin() -
                                1);
    };
    int64_t edges =
        std::accumulate(d_edge_steps.begin(), d_edge_steps.begin() + d_first, int64_t{ 0 });
    for (int split = 1; split < used; split++) {
        edges += d_edge_steps[d_first + split - 1];
        const double lower = below[split];
        const double upper = below[used] - lower;
        if (edges == 0 || lower < 2 || upper < least_spans) {
            continue;
        }
        const int low = bin_of_rank(lower / 2);
        const int spread = bin_of_rank(0.75 * lower) - bin_of_rank(0.25 * lower);
        for (const double share : upper_shares) {
            const int high = bin_of_rank(lower + share * upper);
            const int third = (high - low + 1) / 3;
            if (high - low < least_contrast_db * bins_per_db || spread > third ||
                split <= low + third || split > high - third) {
                continue;
            }
            const valley found = { below[low + third + 1],
                                   below[high - third] - below[low + third + 1],
                                   below[std::min(used, high + third + 1)] - below[high - third],
                                   static_cast<double>(edges) };
            const level_pair pair = {
                db_of(d_first + low),
                static_cast<double>(spread) / bins_per_db,
                db_of(d_first + high),
                db_of(d_first + bin_of_rank(lower + upper / 10)),
                share == upper_shares[0],
                std::max(0.0, found.between - found.edges / 2) / found.rarer(),
                static_cast<uint64_t>(edges)
            };
            const double fluctuation_db =
                db_of(d_first + bin_of_rank(lower + upper / 2)) - pair.high_db;
            if (found.high >= least_spans &&
                (found.is_deep() ||
                 (short_gaps && found.holds_only_edges(pair.contrast_db(), fluctuation_db)))) {
                pairs.push_back(pair);
            }
        }
    }
    return pairs;
}

} // namespace gr::slm::dsp
