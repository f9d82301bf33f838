// SPDX-License-Identifier: GPL-3.0-or-later

#include "interpolation.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

#include <algorithm>
#include <array>

namespace gr::slm::dsp {

namespace {

//! std::cyl_bessel_i writes to a global variable, which threads would race for.
double bessel_i0(double x)
{
    double sum = 1;
    double term = 1;
    for (int k = 1; k < 25; k++) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

} // namespace

symbol_interpolator::symbol_interpolator(int fft_len, int oversample)
    : d_fft_len(fft_len),
      d_forward(fft_len, fft_plan::forward),
      d_inverse(fft_len, fft_plan::inverse)
{
    for (int64_t phase = 1; phase < check_oversample(oversample); phase++) {
        std::vector<sample>& advance = d_advances.emplace_back(fft_len);
        for (int bin = 0; bin < fft_len; bin++) {
            advance[bin] = phasor(angle_of(phase * signed_carrier(bin, fft_len),
                                           int64_t{ oversample } * fft_len)) /
                           static_cast<float>(fft_len);
        }
    }
}

float symbol_interpolator::peak(const sample* symbol, float gain)
{
    float peak = peak_power(symbol, d_fft_len, gain);
    if (!d_advances.empty()) {
        std::transform(
            symbol, symbol + d_fft_len, d_forward.in(), [gain](sample x) { return x * gain; });
        d_forward.execute();
    }
    for (const std::vector<sample>& advance : d_advances) {
        multiply(d_forward.out(), advance.data(), d_inverse.in(), d_fft_len);
        d_inverse.execute();
        peak = std::max(peak, peak_power(d_inverse.out(), d_fft_len));
    }
    return peak;
}

stream_interpolator::stream_interpolator(int oversample)
{
    constexpr double kaiser_beta = 6.5;
    for (int phase = 1; phase < check_oversample(oversample); phase++) {
        std::vector<float>& taps = d_filters.emplace_back();
        for (int n = 1 - margin; n <= margin; n++) {
            const double t = n - static_cast<double>(phase) / oversample;
            const double window =
                bessel_i0(kaiser_beta * std::sqrt(1 - t * t / (margin * margin))) /
                bessel_i0(kaiser_beta);
            const double angle = t * two_pi / 2;
            taps.push_back(static_cast<float>(window * std::sin(angle) / angle));
        }
    }
}

void stream_interpolator::envelope(const sample* x, size_t count, float* powers) const
{
    std::transform(x, x + count, powers, [](sample value) { return std::norm(value); });
    // Tap by tap over a short run, which the compiler turns into vector code.
    constexpr size_t run = 256;
    for (size_t first = 0; first < count; first += run) {
        const size_t size = std::min(run, count - first);
        for (const std::vector<float>& taps : d_filters) {
            std::array<float, 2 * run> sums{};
            const auto* parts = reinterpret_cast<const float*>(x + first + 1 - margin);
            for (const float tap : taps) {
                for (size_t n = 0; n < 2 * size; n++) {
                    sums[n] += tap * parts[n];
                }
                parts += 2;
            }
            for (size_t n = 0; n < size; n++) {
                powers[first + n] =
                    std::max(powers[first + n], std::norm(sample(sums[2 * n], sums[2 * n + 1])));
            }
        }
    }
}

} // namespace gr::slm::dsp
