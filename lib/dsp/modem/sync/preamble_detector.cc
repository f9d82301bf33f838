// SPDX-License-Identifier: GPL-3.0-or-later

#include "preamble_detector.h"

namespace gr::slm::dsp {

namespace {

//! The correlation of format 1's first word at an SNR of 0 dB, well below what its header needs.
constexpr float uncoded_threshold = 0.5F;

//! The least correlation that is left after subtracting that of the header.
constexpr float uncoded_contrast = 0.35F;

//! A correlation this large that the next two symbols share is taken for a tone, and subtracted.
constexpr float least_tone = 0.18F;

//! Their squared difference stays below this multiple of its square. A lone preamble would give 4.
constexpr double tone_agreement = 2.5;

//! A tone and a word together cannot exceed the window's energy, apart from errors of estimation.
constexpr double most_explained = 1.1;

//! Noise passes format 2's threshold with a probability of exp(-this). A false hit costs only time.
constexpr float false_alarm_exponent = 11;

//! A gain that moves fast makes format 2's halves unequal. Each is then judged by its own energy,
//! with a threshold that half a preamble beside noise does not reach.
constexpr double unequal_threshold = 0.35;

bool uses_odd_carriers(const std::vector<sample>& word)
{
    const auto first =
        std::find_if(word.begin(), word.end(), [](sample x) { return x != sample(0); });
    return (first - word.begin() + static_cast<ptrdiff_t>(word.size() / 2)) % 2 != 0;
}

} // namespace

preamble_detector::preamble_detector(const frame_plan& plan)
    // A stream may start in the middle of the first prefix.
    : d_correlator(plan.fft_len, plan.cp_len, -plan.fft_len / 2),
      d_hold(d_correlator.window_len()),
      d_uncoded_symbols(plan.preamble_symbols(format1)),
      d_uncoded_sign(uses_odd_carriers(plan.preambles[format1][0]) ? -1 : 1),
      d_data_repeats(!has_both_parities(plan.layout.data(0))),
      d_coded_threshold(false_alarm_exponent / static_cast<float>(4 * d_correlator.window_len()))
{
    for (int symbol = 0; symbol < static_cast<int>(d_symbol_starts.size()); symbol++) {
        d_symbol_starts[symbol] =
            (symbol * plan.symbol_len() + d_correlator.step() / 2) / d_correlator.step();
    }
}

int64_t preamble_detector::searched() const
{
    const int64_t index = std::min(d_cursors[format1].index, d_cursors[format2].index);
    return d_correlator.start_of(index - 1) - d_hold;
}

void preamble_detector::search(const sample_history& samples, std::vector<preamble_hit>& hits)
{
    const int64_t end = d_correlator.extend(samples);
    scan(
        d_cursors[format1],
        end - d_symbol_starts[d_uncoded_symbols],
        [this](cursor& at) { test_uncoded(at); },
        hits);
    scan(
        d_cursors[format2], end - d_symbol_starts[3], [this](cursor& at) { test_coded(at); }, hits);
    d_correlator.forget_before(d_cursors[format2].index);
}

template <class Test>
void preamble_detector::scan(cursor& at, int64_t end, Test test, std::vector<preamble_hit>& hits)
{
    for (; at.index < end; at.index++) {
        if (at.best && d_correlator.start_of(at.index) >= at.best->start + d_hold) {
            hits.push_back(*at.best);
            at.best.reset();
            at.best_strength = 0;
        }
        test(at);
    }
}

// Both tests run on every window, so they are inlined into scan().
inline void preamble_detector::test_uncoded(cursor& at) const
{
    const auto after = [&](int symbols) {
        // Double precision, because the squares of energies exceed the range of a float.
        return std::complex<double>(
            d_correlator.at(at.index + d_symbol_starts[symbols]).covariance);
    };
    const double energy = d_correlator.at(at.index).energy;
    const double full = energy * energy;
    const std::complex<double> header = d_data_repeats ? 0 : after(d_uncoded_symbols);
    const std::complex<double> common = (after(1) + header) / 2.0;
    const std::complex<double> without_tone = after(0) - common;
    const double least_strength = uncoded_threshold * uncoded_threshold * full;
    // Nearly every window is too weak with or without a tone, which saves looking for one.
    if (std::max(std::norm(after(0)), std::norm(without_tone)) <= least_strength) {
        return;
    }
    const double tone = std::norm(common);
    const bool has_tone =
        tone > least_tone * least_tone * full &&
        tone_agreement * tone > std::norm(after(1) - header) &&
        std::sqrt(tone) + std::sqrt(std::norm(without_tone)) < most_explained * energy;
    const std::complex<double> word = has_tone ? without_tone : after(0);
    const double strength = std::norm(word);
    if (strength > least_strength && full > 0) {
        const double contrast = std::norm(after(0) - header);
        if (contrast > uncoded_contrast * uncoded_contrast * full) {
            // With few carriers, a late window can be stronger than the right one by chance, but it
            // correlates less.
            propose(at,
                    format1,
                    d_uncoded_sign * sample(word),
                    strength * strength / full,
                    std::min(strength, contrast) / full);
        }
    }
}

inline void preamble_detector::test_coded(cursor& at) const
{
    const auto word = [&](int n) { return d_correlator.at(at.index + d_symbol_starts[n]); };
    const sample early = word(0).covariance - word(1).covariance;
    const sample late = word(3).covariance - word(2).covariance;
    const double strength =
        double{ early.real() } * late.real() + double{ early.imag() } * late.imag();
    const double early_energy = word(0).energy + word(1).energy;
    const double late_energy = word(2).energy + word(3).energy;
    const double half = (early_energy + late_energy) / 2;
    const double full = early_energy * late_energy;
    if (strength > std::min(d_coded_threshold * half * half, unequal_threshold * full) &&
        full > 0) {
        propose(at, format2, early + late, strength, strength / full);
    }
}

void preamble_detector::propose(cursor& at,
                                frame_kind format,
                                sample covariance,
                                double strength,
                                double squared_correlation) const
{
    if (strength > at.best_strength) {
        at.best_strength = strength;
        at.best = { format,
                    d_correlator.start_of(at.index),
                    std::arg(covariance) / (two_pi / 2),
                    static_cast<float>(std::sqrt(squared_correlation)) };
    }
}

} // namespace gr::slm::dsp
