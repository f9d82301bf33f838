// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <cmath>
#include <complex>
#include <cstdint>

namespace gr::slm::dsp {

using sample = std::complex<float>;

//! Storage aligned for the widest vectors of this CPU.
template <class T>
using aligned_vector = volk::vector<T>;

//! The most floats that a kernel holds in one vector.
constexpr int max_lanes = 8;

constexpr double two_pi = 6.283185307179586476925;

//! \p value modulo \p period, never negative.
constexpr int wrap(int64_t value, int64_t period)
{
    return static_cast<int>((value % period + period) % period);
}

constexpr int ceil_div(int value, int divisor) { return (value + divisor - 1) / divisor; }

constexpr int round_up(int value, int step) { return ceil_div(value, step) * step; }

constexpr bool is_power_of_two(int value) { return value > 0 && (value & (value - 1)) == 0; }

//! \p index with its bits in reverse order, among \p count (a power of two) values.
constexpr int bit_reverse(int index, int count)
{
    int reversed = 0;
    for (int bit = 1; bit < count; bit *= 2, index /= 2) {
        reversed = 2 * reversed + index % 2;
    }
    return reversed;
}

//! The frequency of FFT bin \p bin in carriers. Bin N/2 is negative.
constexpr int signed_carrier(int bin, int fft_len)
{
    return 2 * bin < fft_len ? bin : bin - fft_len;
}

//! The angle of \p steps / \p period turns, reduced exactly before any rounding.
constexpr double angle_of(int64_t steps, int64_t period)
{
    return two_pi * wrap(steps, period) / static_cast<double>(period);
}

//! exp(j * angle)
inline sample phasor(double angle) { return sample(std::polar(1.0, angle)); }

inline double from_db(double db) { return std::pow(10.0, db / 10); }

inline float to_db(float ratio) { return 10 * std::log10(ratio); }

} // namespace gr::slm::dsp
