// SPDX-License-Identifier: GPL-3.0-or-later

#include "backoff.h"

#include "dsp/checks.h"
#include "dsp/slm/engine/symbol_modulator.h"
#include "dsp/splitmix.h"
#include "dsp/vector_ops.h"

#include <functional>
#include <numeric>

namespace gr::slm::dsp {

namespace {

constexpr double limited_share = 1.0 / 3000;

//! The level that \p share of all peaks exceed, from an exponential tail fitted to a few.
double extrapolate(std::vector<float> peaks, double share)
{
    const int count = static_cast<int>(peaks.size());
    const int tail = std::max(20, count / 100);
    std::nth_element(peaks.begin(), peaks.begin() + tail, peaks.end(), std::greater());
    const double excess =
        std::accumulate(peaks.begin(), peaks.begin() + tail, 0.0) / tail - peaks[tail];
    const double caution = 1 + 1 / std::sqrt(tail);
    return peaks[tail] + caution * excess * std::log(tail / (share * count));
}

} // namespace

double safe_backoff_db(const candidate_table& table,
                       const frame_plan& plan,
                       packet_mode mode,
                       int oversample,
                       int passes)
{
    const auto modulator =
        symbol_modulator::make(table, { oversample, true, std::nullopt, true, passes });
    std::vector<sample> symbol(plan.fft_len);
    std::vector<sample> samples(plan.fft_len);
    const auto peak_of = [&](const std::vector<sample>& carriers, int active) {
        return modulator->modulate_one(carriers.data(), active, samples.data()).papr *
               energy(carriers.data(), plan.fft_len);
    };

    double peak = 0;
    for (const auto& word : plan.preambles[mode.format()]) {
        peak = std::max(peak, 1.01 * peak_of(word, 1));
    }
    const int64_t work = symbol_modulator::work_per_symbol(table, oversample, passes);
    std::vector<float> peaks(std::clamp<int64_t>(400'000'000 / work, 100, 20'000));
    splitmix random(0);
    for (const int bits : { plan.header_bits(mode.format()), mode.bits }) {
        const std::vector<sample>& points = gray_constellation(bits).points();
        for (int n = 0; n < static_cast<int>(peaks.size()); n++) {
            plan.fill_symbol(
                n, [&] { return points[random.below(1 << bits)]; }, symbol.data());
            peaks[n] = peak_of(symbol, table.num_candidates());
        }
        peak = std::max(peak, extrapolate(peaks, limited_share));
    }
    return std::ceil(100 * std::log10(peak / plan.layout.mean_energy())) / 10;
}

float scale_for_backoff(const frame_plan& plan, double backoff_db)
{
    check_range("backoff_db", backoff_db, 0.0, 100.0);
    return static_cast<float>(std::sqrt(from_db(-backoff_db) / plan.layout.mean_energy()));
}

} // namespace gr::slm::dsp
