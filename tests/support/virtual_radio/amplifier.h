// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <complex>

inline double amplitude_of(double db) { return std::pow(10, db / 20); }

//! Rapp's curve, which saturates at magnitude 1, and a phase that rises with the output power.
struct amplifier {
    //! At this gain, the amplifier passes a weak sample unchanged.
    static constexpr double unity_gain_db = 50;

    double smoothness;
    double saturated_phase_deg;

    std::complex<float> operator()(std::complex<float> sample, double gain_db) const
    {
        const double drive = std::abs(sample) * amplitude_of(gain_db - unity_gain_db);
        const double out = drive / std::pow(1 + std::pow(drive, 2 * smoothness), 0.5 / smoothness);
        const double phase = std::arg(sample) + saturated_phase_deg * M_PI / 180 * out * out;
        return std::complex<float>(std::polar(out, phase));
    }
};
