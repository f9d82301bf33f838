// SPDX-License-Identifier: GPL-3.0-or-later

#include "level_survey.h"

#include "dsp/checks.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! The threshold stays this close to the noise, so that weak bursts count as signal...
constexpr double above_noise_db = 6;

//! ...but no further than this below the bursts, so that a filter's ringing does not.
constexpr double below_bursts_db = 20;

//! Where no level of gaps shows, silence lies this far below a steady signal.
constexpr double below_signal_db = 8;

//! Further zeros would tell nothing new about the longest spans.
constexpr int most_held_zero_spans = 1024;

double db_of(double power) { return 10 * std::log10(power); }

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
        int zeros = 0;
        for (int n = 0; n < size; n++) {
            const std::complex<double> x = samples[n];
            const double power = x.real() * x.real() + x.imag() * x.imag();
            span.sum += x;
            span.energy += power;
            zeros += power > 0 ? 0 : 1;
        }
        span.count += size;
        d_open[0] = span;
        d_zeros += zeros;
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
    const int zeros = std::exchange(d_zeros, 0);
    constexpr int shortest = shortest_gap * 3 / 4;
    d_missing[0] = shortest + d_random.below(shortest_gap / 2 + 1);
    d_energy += span.energy;
    if (!std::isfinite(span.energy)) {
        return;
    }
    // Zeros before and after the whole signal are padding, and say nothing about its gaps.
    if (span.energy == 0) {
        d_held_zero_spans = d_count > 0 ? std::min(d_held_zero_spans + 1, most_held_zero_spans) : 0;
        return;
    }
    for (; d_held_zero_spans > 0; d_held_zero_spans--) {
        add_span({ {}, 0, shortest_gap });
    }
    d_sparse_spans += 8 * zeros >= 7 * span.count ? 1 : 0;
    d_sum += span.sum;
    d_count += span.count;
    note_strength(span);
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

void level_survey::note_strength(const span_sums& span)
{
    const bool second = d_stretch.count > 0;
    d_stretch.add(span);
    if (second) {
        if (d_stretch.energy > d_strongest[0] * d_stretch.count) {
            d_strongest[0] = d_stretch.energy / d_stretch.count;
            std::sort(d_strongest.begin(), d_strongest.end());
            d_news = true;
        }
        d_stretch = {};
    }
}

std::complex<double> level_survey::offset() const { return d_sum * (1 / std::max(d_count, 1.0)); }

silence_rule level_survey::rule(std::optional<double> silence_db) const
{
    if (silence_db) {
        const auto* strongest = std::upper_bound(d_strongest.begin(), d_strongest.end(), 0.0);
        return strongest == d_strongest.end() ? silence_rule()
                                              : rule_below(db_of(*strongest) - *silence_db);
    }
    if (d_powers[0].count() == 0) {
        return {};
    }
    const std::optional<found_gaps> gaps = find_gaps(d_powers);
    if (gaps && zeros_are_the_gaps(gaps->levels)) {
        return rule_below(gaps->levels.low_db - below_signal_db - 5 * gaps->levels.low_spread_db);
    }

    // The mean is a DC offset only if it is in the gaps too, which a keyed carrier is not.
    const double median_db = d_powers[0].quantile_db(0.5);
    const double offset_db = db_of(std::norm(offset()));
    const bool may_hide_gaps = gaps ? gaps->levels.contrast_db() < 2 * above_noise_db &&
                                          offset_db < gaps->levels.low_db + 1
                                    : d_powers[0].edges_at_zero() == 0;
    if (may_hide_gaps && offset_db > (gaps ? gaps->levels.low_db : median_db) - above_noise_db) {
        if (const std::optional<found_gaps> hidden = find_gaps(d_powers_without_dc)) {
            silence_rule rule = rule_between(*hidden);
            rule.offset = sample(offset());
            return rule;
        }
    }
    if (gaps) {
        return rule_between(*gaps);
    }

    // Gaps may still be zeros, or too short to form a level. The more the signal fluctuates by
    // itself, the deeper its own fades go, and the lower the threshold must be.
    const double fluctuation_db = median_db - d_powers[0].quantile_db(0.25);
    silence_rule rule = rule_below(median_db - below_signal_db - 10 * fluctuation_db);
    rule.unclear = d_powers[0].edges_at_zero() == 0 && power_varies();
    return rule;
}

std::optional<level_survey::found_gaps> level_survey::find_gaps(const histograms& powers) const
{
    // Sparse noise forms levels of its own, from spans with one, two or three steps in them.
    const double least_contrast_db = has_sparse_noise() ? 2 * above_noise_db : 0;
    std::vector<found_gaps> options;
    for (int scale = 0, span = shortest_gap; scale < scales; scale++, span *= scale_factor) {
        for (const level_pair& pair : powers[scale].level_pairs(scale == 0)) {
            if (pair.contrast_db() > least_contrast_db) {
                options.push_back({ pair, span });
            }
        }
    }
    const auto keep = [&](auto wanted) {
        options.erase(std::stable_partition(options.begin(), options.end(), wanted), options.end());
    };
    const auto least = [&](auto measure) {
        return std::min_element(options.begin(),
                                options.end(),
                                [&](const found_gaps& a, const found_gaps& b) {
                                    return measure(a.levels) < measure(b.levels);
                                })
            ->levels;
    };
    if (options.empty()) {
        return std::nullopt;
    }

    // The gaps are the lowest level that most bursts border on. A lower one is a dropout, or a
    // receiver that is still starting.
    const level_pair busiest =
        least([](const level_pair& pair) { return -static_cast<double>(pair.edges); });
    keep([&](const found_gaps& gaps) {
        return 3 * gaps.levels.edges >= busiest.edges ||
               gaps.levels.low_db > busiest.low_db - busiest.contrast_db() / 3;
    });
    const level_pair lowest = least([](const level_pair& pair) { return pair.low_db; });
    keep([&](const found_gaps& gaps) {
        return gaps.levels.low_db <= lowest.low_db + lowest.contrast_db() / 3;
    });
    if (least([](const level_pair& pair) { return !pair.is_main_level; }).is_main_level) {
        keep([](const found_gaps& gaps) { return gaps.levels.is_main_level; });
    }

    // The shortest span that separates the levels nearly as well as any other.
    constexpr double negligible_overlap = 0.02;
    const double best = least([](const level_pair& pair) { return pair.overlap; }).overlap;
    keep([&](const found_gaps& gaps) {
        return gaps.levels.overlap <= 2 * best + negligible_overlap;
    });
    return options.front();
}

bool level_survey::has_sparse_noise() const
{
    // The edges of bursts make a few spans sparse, and coarsely quantised noise makes many.
    constexpr uint64_t few_spans = 8;
    return d_sparse_spans > few_spans + d_powers[0].edges_at_zero() / 2;
}

bool level_survey::zeros_are_the_gaps(const level_pair& levels) const
{
    const uint64_t edges = d_powers[0].edges_at_zero();
    return edges > 0 && 3 * edges >= levels.edges && !has_sparse_noise();
}

silence_rule level_survey::rule_between(const found_gaps& gaps)
{
    const level_pair& levels = gaps.levels;
    const double margin_db =
        std::min(levels.contrast_db() / 2, std::max(above_noise_db, 3 * levels.low_spread_db));
    silence_rule rule;
    rule.threshold =
        from_db(std::max(levels.low_db + margin_db, levels.weakest_db - below_bursts_db));
    rule.gap_power = from_db(levels.low_db);
    rule.span = gaps.span;
    rule.from_gaps = true;
    return rule;
}

silence_rule level_survey::rule_below(double threshold_db) const
{
    silence_rule rule;
    rule.threshold = std::max(rule.threshold, from_db(threshold_db));
    if (d_powers[0].edges_at_zero() == 0) {
        rule.gap_power =
            std::min(rule.threshold / 2, from_db(d_powers[0].quantile_db(0.5, threshold_db)));
    }
    return rule;
}

bool level_survey::power_varies() const
{
    // The variance of a steady signal's power falls to a quarter from one scale to the next.
    constexpr double most_remaining = 0.5;
    constexpr double negligible_variance = 0.06; // in dB squared: half the time 0.5 dB lower
    constexpr double narrowband_variance = 10;   // a span that holds few independent samples
    constexpr uint64_t enough_spans = 60;
    for (int scale = 1; scale < scales && d_powers[scale].count() >= enough_spans; scale++) {
        const double before = d_powers[scale - 1].variance();
        const double after = d_powers[scale].variance();
        const bool last = scale + 1 == scales || d_powers[scale + 1].count() < enough_spans;
        if (after > most_remaining * before && after > negligible_variance &&
            (before < narrowband_variance || last)) {
            return true;
        }
    }
    return false;
}

} // namespace gr::slm::dsp
