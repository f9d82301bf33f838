// SPDX-License-Identifier: GPL-3.0-or-later

#include "interpolating_stages.h"

#include <utility>

namespace gr::slm::dsp {

bool interpolating_stages::suits(const candidate_table& table, int oversample)
{
    // Shorter symbols save too little, and larger butterflies are too slow in floats.
    return oversample == 4 && table.fft_len() >= 256 && table.subblock_len() >= 32 &&
           table.subblocks() <= 32;
}

interpolating_stages::interpolating_stages(const candidate_table& table)
    : last_stages(table.fft_len(), 2),
      d_even(table, 2),
      d_waiting(table.num_candidates()),
      d_odd_peaks(table.num_candidates()),
      d_leader{ none, even_samples(d_fft_len) },
      d_latest{ none, even_samples(d_fft_len) }
{
}

float interpolating_stages::load(int branch, const sample* subblocks)
{
    if (branch == 0) {
        std::fill(d_odd_peaks.begin(), d_odd_peaks.end(), unknown);
        d_lowest = std::numeric_limits<float>::infinity();
        d_leader.index = d_latest.index = none;
    }
    return d_even.load(branch, subblocks);
}

float interpolating_stages::load_fixed(int branch, const sample* subblocks)
{
    return d_even.load_fixed(branch, subblocks);
}

estimate_error interpolating_stages::prepare_estimates()
{
    d_error = d_even.prepare_estimates();
    return d_error;
}

void interpolating_stages::estimate(const int* candidates, int count, int segment, float* estimates)
{
    if (segment < d_even.segments()) {
        d_even.estimate(candidates, count, segment, estimates);
        return;
    }
    // The likeliest winner goes first, as its peak may rule out the others.
    std::copy_n(candidates, count, d_waiting.begin());
    for (; count > 0; count--) {
        int next = 0;
        for (int n = 1; n < count; n++) {
            next = estimates[d_waiting[n]] < estimates[d_waiting[next]] ? n : next;
        }
        const int u = std::exchange(d_waiting[next], d_waiting[count - 1]);
        if (estimates[u] > d_error.contention_limit(d_lowest)) {
            return;
        }
        if (d_odd_peaks[u] == unknown) {
            d_odd_peaks[u] = samples_of(u).odd_peak(d_error.lowest_power(estimates[u]));
        }
        estimates[u] = std::max(estimates[u], d_odd_peaks[u]);
        if (estimates[u] < d_lowest) {
            d_lowest = estimates[u];
            std::swap(d_leader, d_latest);
        }
    }
}

float interpolating_stages::peak(int candidate, float /*limit*/)
{
    even_samples& samples = samples_of(candidate);
    const float even = samples.even_peak();
    const float odd = d_odd_peaks[candidate];
    return std::max(even, odd == unknown ? samples.odd_peak(even) : odd);
}

void interpolating_stages::synthesize(int candidate, int branch, float scale, sample* out)
{
    // What is stored depends on earlier symbols, and no bit of the output may. But a winner's odd
    // peak is known exactly if there was a search.
    if (d_odd_peaks[candidate] == unknown) {
        d_even.synthesize(candidate, branch, scale, out);
    } else {
        samples_of(candidate).write(branch, scale * d_even.common_rotation(candidate), out);
    }
}

even_samples& interpolating_stages::samples_of(int candidate)
{
    if (candidate == d_leader.index) {
        return d_leader.samples;
    }
    even_samples& samples = d_latest.samples;
    if (std::exchange(d_latest.index, candidate) != candidate) {
        for (const int branch : { 0, 1 }) {
            d_even.synthesize_planes(candidate, branch, samples.re(branch), samples.im(branch));
        }
    }
    return samples;
}

} // namespace gr::slm::dsp
