// SPDX-License-Identifier: GPL-3.0-or-later

#include "level_survey.h"

#include "dsp/checks.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! The threshold lies no further below the weakest bursts, so that a filter's ringing is silence.
constexpr double below_bursts_db = 20;

//! Where no level of gaps shows, silence lies this far below a steady signal.
constexpr double below_signal_db = 8;

//! The spans of each scale are this many times as long as those of the one before.
constexpr int scale_factor = 4;

//! Further zeros would tell nothing new about the longest spans.
constexpr int most_held_zero_spans = 1024;

double db_of(double power) { return 10 * std::log10(power); }

using distributions = std::vector<power_distribution>;

//! The pair of levels whose lower one is that of the gaps.
std::optional<level_pair> find_gaps(const distributions& scales)
{
    std::vector<level_pair> pairs;
    int span = shortest_gap;
    for (const power_distribution& powers : scales) {
        powers.find_pairs(span, pairs);
        span *= scale_factor;
    }
    // The gaps are the lowest level that most bursts border on. A lower one is a dropout, or a
    // receiver that is still starting.
    double most_edges = 0;
    for (const level_pair& pair : pairs) {
        most_edges = std::max(most_edges, pair.edges);
    }
    const auto common = [&](const level_pair& pair) { return 3 * pair.edges >= most_edges; };
    std::optional<level_pair> lowest;
    for (const level_pair& pair : pairs) {
        if (common(pair) && (!lowest || pair.low_db < lowest->low_db)) {
            lowest = pair;
        }
    }
    // Of the pairs that show this level, the first has the shortest span.
    std::optional<level_pair> best;
    for (const level_pair& pair : pairs) {
        if (lowest && common(pair) && pair.low_db <= lowest->low_db + lowest->contrast_db / 3 &&
            (!best || (pair.is_main && !best->is_main))) {
            best = pair;
        }
    }
    return best;
}

//! Whether the power varies more slowly than that of a steady signal would.
bool power_varies(const distributions& all)
{
    // The variance of a steady signal's power falls to a quarter from one scale to the next.
    constexpr double most_remaining = 0.5;
    constexpr double negligible_variance = 0.06; // in dB squared: half the time 0.5 dB lower
    constexpr double narrowband_variance = 10;   // a span that holds few independent samples
    constexpr double enough_spans = 60;
    for (size_t scale = 1; scale < all.size() && all[scale].count() >= enough_spans; scale++) {
        const double before = all[scale - 1].variance();
        const double after = all[scale].variance();
        const bool last = scale + 1 == all.size() || all[scale + 1].count() < enough_spans;
        if (after > most_remaining * before && after > negligible_variance &&
            (before < narrowband_variance || last)) {
            return true;
        }
    }
    return false;
}

} // namespace

std::optional<double> check_silence_db(std::optional<double> silence_db)
{
    if (silence_db) {
        check_range("silence_db", *silence_db, 3.0, 200.0);
    }
    return silence_db;
}

void level_survey::span_sums::add(const span_sums& other)
{
    sum += other.sum;
    energy += other.energy;
    count += other.count;
}

void level_survey::push(const sample* samples, size_t count)
{
    while (count > 0) {
        const int size = static_cast<int>(std::min<size_t>(count, d_missing[0]));
        span_sums span = d_open[0];
        double smallest = d_smallest;
        for (int n = 0; n < size; n++) {
            const std::complex<double> x = samples[n];
            const double power = x.real() * x.real() + x.imag() * x.imag();
            span.sum += x;
            span.energy += power;
            smallest = std::min(smallest, power > 0 ? power : smallest);
        }
        span.count += size;
        d_open[0] = span;
        d_smallest = smallest;
        samples += size;
        count -= size;
        d_missing[0] -= size;
        if (d_missing[0] == 0) {
            end_span();
        }
    }
}

void level_survey::end_span()
{
    const span_sums span = std::exchange(d_open[0], {});
    constexpr int shortest = shortest_gap * 3 / 4;
    d_missing[0] = shortest + d_random.below(shortest_gap / 2 + 1);
    d_energy += span.energy;
    if (!std::isfinite(span.energy)) {
        return;
    }
    // Zeros before and after the whole signal are padding, and say nothing about its gaps.
    if (span.energy == 0) {
        d_held_zero_spans =
            d_total.count > 0 ? std::min(d_held_zero_spans + 1, most_held_zero_spans) : 0;
        return;
    }
    for (; d_held_zero_spans > 0; d_held_zero_spans--) {
        add_span({ {}, 0, shortest_gap });
    }
    d_total.add(span);
    add_span(span);
}

void level_survey::add_span(span_sums span)
{
    const std::complex<double> dc = offset();
    for (int scale = 0;; scale++) {
        const double weight = 1.0 / span.count;
        const double power = span.energy * weight;
        const double without_dc =
            power - 2 * weight * (span.sum * std::conj(dc)).real() + std::norm(dc);
        d_news |= d_powers[scale].add(power);
        d_news |= d_powers_without_dc[scale].add(without_dc);
        if (scale + 1 == scales) {
            return;
        }
        d_open[scale + 1].add(span);
        if (--d_missing[scale + 1] > 0) {
            return;
        }
        d_missing[scale + 1] = scale_factor - 1 + d_random.below(3);
        span = std::exchange(d_open[scale + 1], {});
    }
}

silence_rule level_survey::rule(std::optional<double> silence_db) const
{
    const auto read = [](const histograms& all, double floor_db) {
        distributions found;
        for (const power_histogram& histogram : all) {
            found.emplace_back(histogram, floor_db);
        }
        return found;
    };
    const double floor_db = db_of(d_smallest / 10);
    const distributions all = read(d_powers, floor_db);
    const power_distribution& powers = all.front();
    silence_rule rule;
    if (powers.count() == 0) {
        return rule;
    }
    const double median_db = powers.level_db(powers.count() / 2);
    std::optional<level_pair> gaps = silence_db ? std::nullopt : find_gaps(all);

    // The mean is a DC offset only if it is in the gaps too, which a keyed carrier is not.
    const double offset_db = db_of(std::norm(offset())) - (gaps ? gaps->low_db : median_db);
    if (!silence_db && offset_db > -above_noise_db &&
        (!gaps || (gaps->contrast_db < 2 * above_noise_db && offset_db < 1))) {
        if (const std::optional<level_pair> hidden =
                find_gaps(read(d_powers_without_dc, -HUGE_VAL))) {
            gaps = hidden;
            rule.offset = sample(offset());
        }
    }
    if (gaps) {
        const double margin_db = std::min(gaps->contrast_db / 2, above_noise_db);
        rule.threshold =
            from_db(std::max(gaps->low_db + margin_db, gaps->weakest_db - below_bursts_db));
        rule.gap_power = std::abs(gaps->low_db - floor_db) < 0.5 ? 0 : from_db(gaps->low_db);
        rule.span = gaps->span;
        rule.from_gaps = true;
        return rule;
    }

    // Gaps may still be too short to form a level. The more the signal fluctuates by
    // itself, the deeper its own fades go, and the lower the threshold must be.
    const double fluctuation_db = median_db - powers.level_db(powers.count() / 4);
    const double threshold_db =
        silence_db ? powers.level_db(powers.count() - least_spans - 1) - *silence_db
                   : median_db - below_signal_db - 10 * fluctuation_db;
    rule.threshold = std::max(rule.threshold, from_db(threshold_db));
    if (const double quiet = powers.rank(threshold_db); quiet > 0) {
        rule.gap_power = std::min(rule.threshold / 2, from_db(powers.level_db(quiet / 2)));
    }
    rule.unclear = !silence_db && power_varies(all);
    return rule;
}

} // namespace gr::slm::dsp
