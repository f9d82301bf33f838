// SPDX-License-Identifier: GPL-3.0-or-later

#include "pulses.h"

#include "dsp/checks.h"

#include <boost/math/special_functions/sinc.hpp>

namespace gr::slm::dsp::peaks {

namespace {

//! The reach of a pulse is a multiple of this many samples, so that it fills whole vectors.
constexpr int reach_step = widest / points_per_sample;

band_list centred(double bandwidth) { return { { -bandwidth / 2, bandwidth / 2 } }; }

// A wider spectrum gives the same peak with less energy. With these windows, the spectrum is 40 dB
// down at the margin beyond the signal's edge.
pulse_set pulses_around(double bandwidth)
{
    constexpr double margin = 0.05;
    // A narrow signal gets a longer pulse, so that the pulse's spectrum stays in proportion to it.
    const double lengthening = std::clamp(0.4 / bandwidth, 1.0, 16.0);
    const auto shaped = [&](int reach, double widening, double kaiser_beta) {
        // Near half the sample rate a pulse would change the interpolator's tails, which are
        // computed only once.
        constexpr double widest_spectrum = 0.92;
        return pulse(centred(std::min(bandwidth + widening / lengthening, widest_spectrum)),
                     { round_up(static_cast<int>(reach * lengthening), reach_step), kaiser_beta });
    };
    return { shaped(24, 0.05, 3.5),
             shaped(12, 0.02, 2.7),
             centred(std::min(bandwidth + 2 * margin, 1.0)),
             false,
             0 };
}

//! The bands in rising order, with those that touch joined into one.
band_list checked(band_list bands)
{
    constexpr double rounding = 1e-9;
    for (const auto& [low, high] : bands) {
        if (!(std::abs(low) <= 0.5 + rounding && std::abs(high) <= 0.5 + rounding)) {
            refuse("bands holds ({}, {}); each edge must be a share of the sample rate, from -0.5 "
                   "to 0.5",
                   low,
                   high);
        }
        if (low >= high) {
            refuse("bands holds ({}, {}), which is reversed or empty; the lower edge must come "
                   "first. Give a band that wraps around 0.5 as two",
                   low,
                   high);
        }
    }
    std::sort(bands.begin(), bands.end());
    for (size_t n = bands.size() - 1; n > 0; n--) {
        auto& [low, high] = bands[n - 1];
        if (bands[n].first < high - rounding) {
            refuse("bands holds ({}, {}) and another that starts at {}; they must not overlap",
                   low,
                   high,
                   bands[n].first);
        }
        if (bands[n].first < high + rounding) {
            high = bands[n].second;
            bands.erase(bands.begin() + static_cast<ptrdiff_t>(n));
        }
    }
    return bands;
}

// Both slopes of each band's spectrum lie inside the band, so that a neighbour may begin at its
// very edge. Steeper slopes leave more of the band to the pulse, which then needs less energy.
pulse_set pulses_inside(const band_list& bands)
{
    // This window takes a spectrum down by 40 dB within slope_width / reach.
    constexpr double kaiser_beta = 3.5;
    constexpr double slope_width = 1.15;
    constexpr double shortest_reach = 64;
    constexpr double longest_reach = 1024;

    const double total = impulse_response(bands, 0).real();
    double narrowest = 1;
    for (const auto& [low, high] : bands) {
        narrowest = std::min(narrowest, high - low);
    }
    const double mean = total / static_cast<double>(bands.size());
    const auto shaped = [&](double slope_share, double least_reach) {
        const double wanted = slope_width / std::min(slope_share * mean, narrowest / 2);
        const int reach =
            round_up(static_cast<int>(std::clamp(wanted, least_reach, longest_reach)), reach_step);
        band_list inner;
        for (const auto& [low, high] : bands) {
            const double inset = std::min(slope_width / reach / 2, (high - low) / 4);
            inner.emplace_back(low + inset, high - inset);
        }
        return pulse(inner, { reach, kaiser_beta });
    };
    // Several bands beat, so that one peak has many maxima, and a pulse on the highest takes all.
    const double spacing = points_per_sample * std::min(1 / total, longest_reach / 2);
    return { shaped(0.04, shortest_reach),
             shaped(0.08, shortest_reach / 2),
             bands,
             true,
             static_cast<int>(spacing) };
}

} // namespace

std::complex<double> impulse_response(const band_list& bands, double t)
{
    std::complex<double> sum;
    for (const auto& [low, high] : bands) {
        sum += (high - low) * boost::math::sinc_pi(two_pi / 2 * (high - low) * t) *
               std::polar(1.0, two_pi / 2 * (low + high) * t);
    }
    return sum;
}

pulse::pulse(const band_list& bands, kaiser_window window)
    : d_reach(window.reach), d_re(2 * (points_per_sample * d_reach + widest) + 1), d_im(d_re)
{
    const size_t centre = d_re.size() / 2;
    const double height = impulse_response(bands, 0).real();
    for (int n = 0; n < points_per_sample * d_reach; n++) {
        const double t = static_cast<double>(n) / points_per_sample;
        const sample value(window(t) * impulse_response(bands, t) / height);
        d_re[centre - n] = d_re[centre + n] = value.real();
        d_im[centre - n] = -value.imag();
        d_im[centre + n] = value.imag();
        d_real = d_real && std::abs(value.imag()) < 1e-7F;
    }
}

pulse_set design_pulses(double bandwidth, const band_list& bands)
{
    if (!(bandwidth > 0 && bandwidth <= 1)) {
        refuse("bandwidth is {}; it must be the occupied share of the sample rate, above 0 and at "
               "most 1, such as 0.83 for 53 of 64 carriers",
               bandwidth);
    }
    return bands.empty() ? pulses_around(bandwidth) : pulses_inside(checked(bands));
}

} // namespace gr::slm::dsp::peaks
