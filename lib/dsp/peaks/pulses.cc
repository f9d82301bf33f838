// SPDX-License-Identifier: GPL-3.0-or-later

#include "pulses.h"

#include "dsp/checks.h"

namespace gr::slm::dsp::peaks {

namespace {

//! A pulse of \p reach samples on either side, with a spectrum of bandwidth + widening.
windowed_sinc stretched_pulse(double bandwidth, int reach, double widening, double kaiser_beta)
{
    if (!(bandwidth > 0 && bandwidth <= 1)) {
        refuse("bandwidth is {}; it must be the occupied share of the sample rate, above 0 and at "
               "most 1, such as 0.83 for 53 of 64 carriers",
               bandwidth);
    }
    // A narrow signal gets a longer pulse, so that the pulse's spectrum stays in proportion to it.
    const double stretch = std::clamp(0.4 / bandwidth, 1.0, 16.0);
    reach = round_up(static_cast<int>(reach * stretch), widest / points_per_sample);
    // Near half the sample rate a pulse would change the interpolator's tails, which are computed
    // only once.
    constexpr double widest_spectrum = 0.92;
    return { std::min(bandwidth + widening / stretch, widest_spectrum), { reach, kaiser_beta } };
}

} // namespace

windowed_sinc::windowed_sinc(double bandwidth, kaiser_window window)
    : d_reach(window.reach), d_values(2 * (points_per_sample * d_reach + widest) + 1)
{
    const size_t centre = d_values.size() / 2;
    for (int n = 0; n < points_per_sample * d_reach; n++) {
        d_values[centre - n] = d_values[centre + n] =
            static_cast<float>(window.sinc(bandwidth, static_cast<double>(n) / points_per_sample));
    }
}

// A wider spectrum gives the same peak with less energy. With this window, the spectrum is 40 dB
// down at spectral_margin beyond the signal's edge.
windowed_sinc cancellation_pulse(double bandwidth)
{
    return stretched_pulse(bandwidth, 24, 0.05, 3.5);
}

windowed_sinc shorter_pulse(double bandwidth) { return stretched_pulse(bandwidth, 12, 0.02, 2.7); }

} // namespace gr::slm::dsp::peaks
