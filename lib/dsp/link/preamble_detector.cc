// SPDX-License-Identifier: GPL-3.0-or-later

#include "preamble_detector.h"

#include <utility>

namespace gr::slm::dsp {

namespace {
//! What a preamble reaches at 0 dB SNR. A false hit costs only time.
constexpr double threshold = 0.25;
} // namespace

half_symbol_sums::half_symbol_sums(const sample* early, int count, int lag) : count(count)
{
    for (const sample* x = early; x < early + count; x++) {
        product += std::conj(x[0]) * x[lag];
        early_sum += x[0];
        late_sum += x[lag];
        early_energy += std::norm(x[0]);
        late_energy += std::norm(x[lag]);
    }
}

half_symbol_sums& half_symbol_sums::operator+=(const half_symbol_sums& other)
{
    count += other.count;
    product += other.product;
    early_sum += other.early_sum;
    late_sum += other.late_sum;
    early_energy += other.early_energy;
    late_energy += other.late_energy;
    return *this;
}

std::complex<double> half_symbol_sums::covariance() const
{
    return product - std::conj(early_sum) * late_sum * (1 / static_cast<float>(count));
}

double half_symbol_sums::likeness() const
{
    // A trace of the mean stays in, or a constant input would leave only rounding errors.
    const double share = (1 - 1e-4) / count;
    const double scale =
        (early_energy - share * std::norm(early_sum)) * (late_energy - share * std::norm(late_sum));
    return scale > 0 ? std::norm(covariance()) / scale : 0;
}

preamble_detector::preamble_detector(int fft_len, int cp_len)
    : d_lag(fft_len / 2), d_step(fft_len / 8), d_blocks((d_lag + cp_len) / d_step)
{
}

void preamble_detector::skip_to(int64_t position)
{
    d_position = position;
    d_filled = false;
    d_best.reset();
}

std::optional<preamble_hit> preamble_detector::next(const sample_history& samples, int64_t limit)
{
    const auto block = [&](size_t n) {
        return half_symbol_sums(samples.at(d_position) + n * d_step, d_step, d_lag);
    };
    for (; d_position <= limit; d_position += d_step) {
        if (d_best && d_position >= d_best->start + d_lag) {
            return std::exchange(d_best, std::nullopt);
        }
        if (d_filled) {
            d_blocks[d_oldest] = block(d_blocks.size() - 1);
            d_oldest = d_oldest + 1 == d_blocks.size() ? 0 : d_oldest + 1;
        } else {
            for (size_t n = 0; n < d_blocks.size(); n++) {
                d_blocks[n] = block(n);
            }
            d_oldest = 0;
            d_filled = true;
        }
        half_symbol_sums window;
        for (const half_symbol_sums& sums : d_blocks) {
            window += sums;
        }
        const double likeness = window.likeness();
        if (likeness > (d_best ? d_best_likeness : threshold)) {
            d_best = { d_position, window.covariance() };
            d_best_likeness = likeness;
        }
    }
    return std::nullopt;
}

} // namespace gr::slm::dsp
