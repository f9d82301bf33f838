// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "amplifier.h"

#include <algorithm>
#include <atomic>
#include <random>
#include <vector>

/*!
 * Takes one timed burst from a radio's transmitter to its own receiver, through an attenuator.
 *
 * The receiver waits until the burst has ended, so a busy computer cannot change what it hears.
 */
class cable
{
public:
    cable(double attenuation_db, double noise_db)
        : d_attenuation_db(attenuation_db), d_deviation(amplitude_of(noise_db) / std::sqrt(2))
    {
    }

    //! Both times count samples on the radio's clock.
    void start_burst(long long time) { d_burst_start = time; }
    void start_receiver(long long time) { d_now = time; }

    void send(std::complex<float> sample) { d_burst.push_back(sample); }
    void end_burst() { d_ended = true; }
    bool is_ready() const { return d_ended; }

    //! The next sample at the receiver's converter, which clips.
    std::complex<float> receive(double gain_db)
    {
        const auto index = static_cast<size_t>(d_now++ - d_burst_start - delay);
        const std::complex<double> signal = index < d_burst.size() ? d_burst[index] : 0;
        const auto part = [&](double value) {
            const double level = value * amplitude_of(gain_db - d_attenuation_db);
            return static_cast<float>(std::clamp(level + d_deviation * d_noise(d_random), -1., 1.));
        };
        return { part(signal.real()), part(signal.imag()) };
    }

private:
    static constexpr int delay = 50; //!< samples, in the filters of the two directions

    const double d_attenuation_db;
    const double d_deviation;
    std::vector<std::complex<float>> d_burst;
    std::atomic<bool> d_ended{ false };
    long long d_burst_start = 0;
    long long d_now = 0;
    std::mt19937 d_random;
    std::normal_distribution<double> d_noise;
};
