// SPDX-License-Identifier: GPL-3.0-or-later

#include "symbol_edges.h"

namespace gr::slm::dsp {

namespace {

double sinc(double t) { return t == 0 ? 1 : std::sin(two_pi / 2 * t) / (two_pi / 2 * t); }

//! The autocorrelation of a signal that fills 84% of the band, with a little power in the rest.
double correlation(double lag) { return sinc(0.84 * lag) + 0.01 * sinc(lag); }

//! The taps for the ringing \p offset after sample \p point.
edge_taps fit_taps(const symbol_layout& layout, int point, double offset)
{
    constexpr int taps = 2 * edge_reach;
    constexpr int terms = 100; // of a sum whose terms fall with the square of the distance
    constexpr int sweeps = 200;
    const int middle = layout.overlap() / 2;
    std::array<double, taps> by_lag{};
    for (int lag = 0; lag < taps; lag++) {
        by_lag[lag] = correlation(lag);
    }
    std::array<double, taps> wanted{};
    for (int n = std::max(-middle, -terms); n < terms; n++) {
        const int step = n + middle + 1;
        const double rise =
            step < layout.rolloff ? 0.5 - 0.5 * std::cos(two_pi / 2 * step / layout.rolloff) : 1;
        const double share = rise * sinc(point + offset - n);
        for (int j = 0; j < taps; j++) {
            wanted[j] += share * correlation(n - (j - edge_reach + offset));
        }
    }
    // Gauss-Seidel iteration solves the normal equations.
    edge_taps solution{};
    for (int step = 0; step < sweeps * taps; step++) {
        const int j = step % taps;
        double error = wanted[j] - (point >= 0 ? by_lag[std::abs(j - edge_reach - point)] : 0);
        for (int k = 0; k < taps; k++) {
            error -= by_lag[std::abs(j - k)] * solution[k];
        }
        solution[j] += static_cast<float>(error / by_lag[0]);
    }
    return solution;
}

edge_side model_side(const symbol_layout& layout, double offset, bool after)
{
    const auto point = [after](int i) { return after ? i : -1 - i; };
    const auto envelope = [&](int i) { return (i % 2 == 0 ? 1 : -1) / (point(i) + offset + 0.5); };
    edge_side side{};
    for (int i = 0; i < near_points; i++) {
        side.taps[i] = fit_taps(layout, point(i), offset);
        side.decay[i] = 1;
    }
    for (int i = near_points; i < edge_points; i++) {
        // A long overlap does not ring, and only its fading lasts this far.
        side.decay[i] = layout.overlap() > 2 * near_points
                            ? 0
                            : static_cast<float>(envelope(i) / envelope(near_points - 1));
    }
    return side;
}

} // namespace

edge_model model_edge(const symbol_layout& layout, double offset)
{
    return { model_side(layout, offset, false), model_side(layout, offset, true) };
}

} // namespace gr::slm::dsp
