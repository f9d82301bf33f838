// SPDX-License-Identifier: GPL-3.0-or-later

#include "burst_edge.h"

#include "kernels.h"

#include <boost/numeric/ublas/lu.hpp>

#include <utility>

namespace gr::slm::dsp::peaks {

burst_edge::burst_edge(const band_list& passband, int reach) : d_corrections(reach)
{
    // A lower weight leaks less, but makes a peak on the outermost samples slower to cancel.
    constexpr double weight = 0.002;
    const auto stopband_correlation = [&](int lag) {
        return (lag == 0 ? 1.0 : 0.0) - impulse_response(passband, lag);
    };

    namespace ublas = boost::numeric::ublas;
    ublas::matrix<std::complex<double>> normal(span, span);
    ublas::matrix<std::complex<double>> solutions(span, reach);
    for (int row = 0; row < span; row++) {
        for (int n = 0; n < span; n++) {
            normal(row, n) = stopband_correlation(row - n) + (row == n ? weight : 0);
        }
        for (int n = 0; n < reach; n++) {
            solutions(row, n) = stopband_correlation(row + n + 1);
        }
    }
    ublas::lu_factorize(normal);
    ublas::lu_substitute(std::as_const(normal), solutions);
    for (int n = 0; n < reach; n++) {
        for (int row = 0; row < span; row++) {
            d_corrections[n].re[row] = static_cast<float>(solutions(row, n).real());
            d_corrections[n].im[row] = static_cast<float>(solutions(row, n).imag());
        }
    }
}

bool burst_edge::fold(
    planes points, int end, int outwards, int inside, float negligible, waveform kernel) const
{
    const int step = outwards * points_per_sample;
    std::array<float, span> re{};
    std::array<float, span> im{};
    bool changed = false;
    int at = end + step;
    for (const correction& unit : d_corrections) {
        const sample value(points.re[at], points.im[at]);
        if (std::norm(value) > negligible) {
            const sample rotated = value * sample(0, static_cast<float>(-outwards));
            for (int n = 0; n < span; n++) {
                re[n] += value.real() * unit.re[n] + rotated.real() * unit.im[n];
                im[n] += value.imag() * unit.re[n] + rotated.imag() * unit.im[n];
            }
            subtract(points, at, value, kernel);
            changed = true;
        }
        at += step;
    }
    for (int n = 0; changed && n < inside; n++) {
        subtract(points, end - step * n, -sample(re[n], im[n]), kernel);
    }
    return changed;
}

} // namespace gr::slm::dsp::peaks
