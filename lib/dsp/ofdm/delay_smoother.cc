// SPDX-License-Identifier: GPL-3.0-or-later

#include "delay_smoother.h"

#include <boost/numeric/ublas/lu.hpp>

#include <array>
#include <map>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/ofdm/delay_smoother.cc"
#include <hwy/foreach_target.h>

#include "band-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

using namespace band;

void filter_band(const float* coefficients,
                 const size_t* starts,
                 const complex_band& in,
                 complex_band& out)
{
    constexpr int reach = delay_smoother::reach;
    // Broadcasting each input is faster than loading vectors that straddle cache lines.
    for (int n = 0; n < in.span(); n += width) {
        const int first = std::max(0, n - reach);
        const int end = std::min(in.span(), n + width + reach);
        const int lane = n % band_lanes;
        const int lowest_of_group = n - lane - reach;
        const float* weights = coefficients + starts[n / band_lanes] + lane +
                               ptrdiff_t{ first - lowest_of_group } * band_lanes;
        complexes even = all(sample(0));
        complexes odd = all(sample(0));
        int k = first;
        for (; k + 1 < end; k += 2, weights += ptrdiff_t{ 2 } * band_lanes) {
            even = add_scaled(even, all(in[k]), get(weights));
            odd = add_scaled(odd, all(in[k + 1]), get(weights + band_lanes));
        }
        even = k < end ? add_scaled(even, all(in[k]), get(weights)) : even;
        put(plus(even, odd), out, n);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(filter_band);

namespace {

namespace ublas = boost::numeric::ublas;

constexpr int reach = delay_smoother::reach;
constexpr int taps = 2 * reach + 1;
static_assert(reach <= band_lanes, "the neighbours must lie within the margins of a band");

using tap_values = std::array<double, taps>;

/*!
 * Solves (R + I / snr) c = r over the neighbours whose bits are set in \p present. \p correlation
 * holds R by the distance between two carriers, and r is its column for the middle carrier.
 */
auto wiener_taps(uint64_t present, const tap_values& correlation, double snr)
{
    const auto has = [&](int n) { return (present >> n & 1) != 0; };
    ublas::bounded_matrix<double, taps, taps> matrix(taps, taps);
    ublas::c_vector<double, taps> solution(taps);
    for (int row = 0; row < taps; row++) {
        for (int column = 0; column < taps; column++) {
            matrix(row, column) = has(row) && has(column) ? correlation[std::abs(column - row)] : 0;
        }
        matrix(row, row) += 1 / snr;
        solution[row] = has(row) && has(reach) ? correlation[std::abs(row - reach)] : 0;
    }
    ublas::lu_factorize(matrix);
    ublas::lu_substitute(std::as_const(matrix), solution);
    return solution;
}

} // namespace

delay_smoother::delay_smoother(const real_band& active, double max_delay, double snr)
{
    tap_values correlation{ 1 };
    for (int d = 1; d < taps; d++) {
        const double angle = two_pi * std::min(max_delay, 0.5) * d;
        correlation[d] = std::sin(angle) / angle;
    }
    std::map<uint64_t, size_t> known_patterns;
    for (int first = 0; first < active.size(); first += band_lanes) {
        uint64_t pattern = 0;
        for (int n = 0; n < band_lanes + 2 * reach; n++) {
            pattern |= static_cast<uint64_t>(active[first - reach + n] > 0) << n;
        }
        const auto [entry, is_new] = known_patterns.emplace(pattern, d_coefficients.size());
        const size_t start = entry->second;
        d_starts.push_back(start);
        if (is_new) {
            d_coefficients.resize(start + size_t{ band_lanes + 2 * reach } * band_lanes);
            for (int lane = 0; lane < band_lanes; lane++) {
                const auto solution = wiener_taps(pattern >> lane, correlation, snr);
                for (size_t tap = 0; tap < taps; tap++) {
                    d_coefficients[start + (lane + tap) * band_lanes + lane] =
                        static_cast<float>(solution[tap]);
                }
            }
        }
        for (size_t lane = 0; lane < band_lanes; lane++) {
            d_trace += d_coefficients[start + (lane + reach) * band_lanes + lane];
        }
    }
}

void delay_smoother::apply(const complex_band& in, complex_band& out) const
{
    HWY_DYNAMIC_DISPATCH(filter_band)(d_coefficients.data(), d_starts.data(), in, out);
}

} // namespace gr::slm::dsp
#endif
