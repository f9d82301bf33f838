// SPDX-License-Identifier: GPL-3.0-or-later

#include "burst_interpolator.h"

#include "dsp/checks.h"
#include "dsp/measuring/interpolation.h"

#include <boost/math/special_functions/sinc.hpp>
#include <boost/numeric/ublas/lu.hpp>

#include <array>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/amplifier/burst_interpolator.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

/*!
 * out(factor n + b) = sum_k taps(k, b) x(n + k), for the first \p branches values of b
 *
 * The taps are real, so I and Q stay interleaved, and two vectors hold `lanes` samples. It reads up
 * to that many samples beyond those that it needs.
 */
void filter_branches(
    const sample* x, int count, const float* taps, int branches, ptrdiff_t factor, sample* out)
{
    using amplifier::burst_interpolator;
    constexpr int branches_at_once = burst_interpolator::branches_at_once;
    for (int n = 0; n < count; n += lanes) {
        const auto* parts = reinterpret_cast<const float*>(x + n);
        cvec sums[branches_at_once];
        for (cvec& sum : sums) {
            sum = splat(sample());
        }
        for (ptrdiff_t k = 0; k < burst_interpolator::branch_len; k++) {
            const cvec halves = load(parts + 2 * k, parts + 2 * k + lanes);
            HWY_FENCE; // or GCC repeats the unaligned loads for each use
            for (int b = 0; b < branches_at_once; b++) {
                sums[b] = add_scaled(sums[b], halves, splat(taps[k * branches_at_once + b]));
            }
        }
        float results[branches_at_once][2 * lanes];
        for (int b = 0; b < branches_at_once; b++) {
            store(sums[b], results[b], results[b] + lanes);
        }
        for (int b = 0; b < branches; b++) {
            for (ptrdiff_t m = 0; m < std::min(lanes, count - n); m++) {
                out[(n + m) * factor + b] = { results[b][2 * m], results[b][2 * m + 1] };
            }
        }
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(filter_branches);

namespace amplifier {
namespace {

// Frequencies are shares of the lower sample rate, and times are in its samples.

//! The filter is flat to 0.455, and 55 dB down from 0.515 on.
constexpr double cutoff = 0.485;
constexpr kaiser_window filter_window{ burst_interpolator::reach, 5.5 };

/*!
 * The weights of an error at the end of a burst, against 1 among the carriers of IEEE 802.11a. They
 * give frames of 16 unwindowed symbols a leakage of -58 dB, and the last symbol an EVM below -30
 * dB. A higher weight for leakage trades the second for the first, dB for dB.
 */
constexpr double leakage_weight = 70;
constexpr double guard_band_weight = 0.1;
constexpr double guard_band_start = 0.42;

double ideal_low_pass(double highest, double t)
{
    return 2 * highest * boost::math::sinc_pi(two_pi * highest * t);
}

float tap_at(double t) { return static_cast<float>(ideal_low_pass(cutoff, t) * filter_window(t)); }

std::vector<float> edge_corrections(int factor)
{
    // The inverse transform of W(f).
    const auto correlation = [factor](int lag) {
        const double t = static_cast<double>(lag) / factor;
        return (lag == 0 ? leakage_weight * factor : 0) +
               (guard_band_weight - leakage_weight) * ideal_low_pass(0.5, t) +
               (1 - guard_band_weight) * ideal_low_pass(guard_band_start, t);
    };
    const int inside = burst_interpolator::edge * factor;
    const int outside = burst_interpolator::reach * factor;

    namespace ublas = boost::numeric::ublas;
    ublas::matrix<double> normal(inside, inside);
    ublas::matrix<double, ublas::column_major> solutions(inside, outside);
    for (int row = 0; row < inside; row++) {
        for (int n = 0; n < inside; n++) {
            normal(row, n) = correlation(row - n);
        }
        for (int n = 0; n < outside; n++) {
            solutions(row, n) = correlation(row + n + 1);
        }
    }
    ublas::lu_factorize(normal);
    ublas::lu_substitute(std::as_const(normal), solutions);
    return { solutions.data().begin(), solutions.data().end() };
}

} // namespace

burst_interpolator::burst_interpolator(int factor)
    : d_factor(check_range("interpolation", factor, 1, max_factor))
{
    if (factor == 1) {
        return;
    }
    for (int first = 0; first < factor; first += branches_at_once) {
        for (int k = 0; k < branch_len; k++) {
            for (int branch = first; branch < first + branches_at_once; branch++) {
                d_branch_taps.push_back(
                    tap_at(static_cast<double>(branch) / factor + reach - 1 - k));
            }
        }
    }
    d_corrections = edge_corrections(factor);
    d_samples.reserve(branch_len + most_per_push + max_lanes);
    d_points.reserve(static_cast<size_t>(factor) * (most_held + most_per_push + branch_len));
    restart();
}

std::vector<float> burst_interpolator::taps() const
{
    if (d_factor == 1) {
        return { 1 };
    }
    std::vector<float> taps;
    for (int point = 1 - reach * d_factor; point < reach * d_factor; point++) {
        taps.push_back(tap_at(static_cast<double>(point) / d_factor));
    }
    return taps;
}

void burst_interpolator::restart()
{
    d_samples.assign(branch_len - 1, 0);
    d_points.clear();
    d_held = 0;
    d_is_open = false;
}

size_t burst_interpolator::push(const sample* x, int count, sample* out)
{
    if (d_factor == 1) {
        std::copy_n(x, count, out);
        return count;
    }
    d_samples.insert(d_samples.end(), x, x + count);
    d_held += count;
    filter();
    const size_t edge_points = size_t{ edge } * d_factor;
    if (!d_is_open && d_held >= most_held) {
        open(edge_points);
    }
    return d_is_open ? release(d_points.size() - edge_points, out) : 0;
}

size_t burst_interpolator::flush(sample* out)
{
    if (d_held == 0) {
        return 0;
    }
    d_samples.resize(d_samples.size() + branch_len);
    filter();
    const size_t points = d_held * d_factor;
    if (!d_is_open) {
        open(points);
    }
    fold(&d_points[points - 1], 1, points);
    release(points, out);
    restart();
    return points;
}

void burst_interpolator::filter()
{
    const int count = static_cast<int>(d_samples.size()) - (branch_len - 1);
    const size_t first = d_points.size();
    d_points.resize(first + static_cast<size_t>(count) * d_factor);
    d_samples.resize(d_samples.size() + max_lanes);
    for (int branch = 0; count > 0 && branch < d_factor; branch += branches_at_once) {
        HWY_DYNAMIC_DISPATCH(filter_branches)
        (d_samples.data(),
         count,
         &d_branch_taps[static_cast<size_t>(branch) * branch_len],
         std::min(branches_at_once, d_factor - branch),
         d_factor,
         &d_points[first + branch]);
    }
    d_samples.erase(d_samples.begin(), d_samples.begin() + count);
    d_samples.resize(branch_len - 1);
}

void burst_interpolator::fold(sample* outermost, ptrdiff_t outwards, size_t inside) const
{
    const int span = edge * d_factor;
    std::array<float, size_t{ edge } * max_factor> re{};
    std::array<float, size_t{ edge } * max_factor> im{};
    const float* unit = d_corrections.data();
    for (int beyond = 1; beyond <= reach * d_factor; beyond++, unit += span) {
        const sample ringing = outermost[outwards * beyond];
        for (int n = 0; n < span; n++) {
            re[n] += ringing.real() * unit[n];
            im[n] += ringing.imag() * unit[n];
        }
    }
    for (ptrdiff_t n = 0; n < std::min<ptrdiff_t>(span, static_cast<ptrdiff_t>(inside)); n++) {
        outermost[-outwards * n] += sample(re[n], im[n]);
    }
}

void burst_interpolator::open(size_t inside)
{
    const auto first = d_points.begin() + ptrdiff_t{ reach } * d_factor;
    fold(&*first, -1, inside);
    d_points.erase(d_points.begin(), first);
    d_is_open = true;
}

size_t burst_interpolator::release(size_t points, sample* out)
{
    const auto end = d_points.begin() + static_cast<ptrdiff_t>(points);
    std::copy(d_points.begin(), end, out);
    d_points.erase(d_points.begin(), end);
    d_held -= points / d_factor;
    return points;
}

} // namespace amplifier
} // namespace gr::slm::dsp
#endif
