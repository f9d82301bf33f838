// SPDX-License-Identifier: GPL-3.0-or-later

#include "papr_gauge.h"

#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

// The rule is worked out at fixed places in the stream, so that the values do not depend on how
// the stream is cut: often while new powers occur, and else only now and then.
constexpr size_t news_interval = 256;
constexpr size_t update_interval = 1 << 17;

//! The mean power of a window seldom falls this far by chance.
constexpr double chance_db = 2.5;

} // namespace

float symbol_papr_db(symbol_interpolator& interpolator, const sample* symbol, int fft_len)
{
    const level input = measure_level(symbol, fft_len);
    const float peak = interpolator.peak(symbol, input.gain);
    const float papr_db = to_db(peak * static_cast<float>(fft_len) / input.energy);
    return std::isfinite(papr_db) ? papr_db : std::numeric_limits<float>::quiet_NaN();
}

papr_gauge::papr_gauge(int window, int oversample, std::optional<double> silence_db)
    : d_window(window),
      d_oversample(oversample),
      d_silence_db(check_silence_db(silence_db)),
      d_windows(window, oversample, delay)
{
}

bool papr_gauge::push(const sample* samples, size_t count, std::vector<float>& papr_db)
{
    const burst_windows::receiver receive = collect(papr_db);
    bool was_silence = false;
    while (count > 0) {
        const size_t size = std::min<size_t>(count, news_interval - d_position % news_interval);
        d_survey.push(samples, size);
        d_windows.push(samples, size, receive);
        samples += size;
        count -= size;
        d_position += size;
        if (d_position % news_interval == 0 &&
            (d_survey.take_news() || d_position % update_interval == 0) && update_rule()) {
            was_silence = true;
            papr_db.clear();
        }
    }
    return was_silence;
}

void papr_gauge::finish(std::vector<float>& papr_db)
{
    d_windows.set_rule(d_survey.rule(d_silence_db));
    d_windows.finish(false, collect(papr_db));
}

void papr_gauge::restart(bool new_stream)
{
    d_survey = {};
    d_sees_gaps = false;
    d_measured = {};
    if (new_stream) {
        d_windows = burst_windows(d_window, d_oversample, delay);
        d_position = 0;
    }
}

bool papr_gauge::update_rule()
{
    const silence_rule rule = d_survey.rule(d_silence_db);
    d_windows.set_rule(rule);
    const double threshold = rule.threshold + std::norm(rule.offset);
    const bool noisy_gaps = rule.from_gaps && rule.gap_power > 0;
    const bool new_gaps = !std::exchange(d_sees_gaps, noisy_gaps) && noisy_gaps;
    if (d_measured.count == 0 || !(rule.from_gaps || d_silence_db)) {
        return false;
    }
    // Until the first burst comes, the noise before it passes for a continuous signal. And
    // short gaps pass unnoticed whenever too few of them have come to show their level.
    const double threshold_db = 10 * std::log10(threshold);
    const double mean_db = d_measured.sum_db / d_measured.count;
    const bool missed_a_gap =
        new_gaps &&
        d_measured.weakest_db < std::min((threshold_db + mean_db) / 2, mean_db - chance_db);
    if (mean_db >= threshold_db && !missed_a_gap) {
        return false;
    }
    d_measured = {};
    return true;
}

burst_windows::receiver papr_gauge::collect(std::vector<float>& papr_db)
{
    return [this, &papr_db](const burst_piece& piece) {
        if (!std::isnan(piece.window_db)) {
            papr_db.push_back(piece.window_db);
            const double power_db = to_db(piece.window_power);
            d_measured.count++;
            d_measured.sum_db += power_db;
            d_measured.weakest_db = std::min(d_measured.weakest_db, power_db);
        }
    };
}

} // namespace gr::slm::dsp
