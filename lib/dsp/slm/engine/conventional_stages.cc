// SPDX-License-Identifier: GPL-3.0-or-later

#include "conventional_stages.h"

#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

conventional_stages::conventional_stages(const candidate_table& table, int oversample)
    : last_stages(table.fft_len(), oversample),
      d_rotations(row(table.num_candidates())),
      d_twiddles(row(oversample)),
      d_carriers(row(oversample)),
      d_plan(d_fft_len, fft_plan::inverse)
{
    for (int bin = 0; bin < d_fft_len; bin++) {
        for (int u = 0; u < table.num_candidates(); u++) {
            d_rotations[row(u) + bin] = table.rotation(u, bin);
        }
        for (int branch = 0; branch < oversample; branch++) {
            d_twiddles[row(branch) + bin] =
                phasor(angle_of(int64_t{ bin } * branch, int64_t{ oversample } * d_fft_len));
        }
    }
}

float conventional_stages::load(int branch, const sample* subblocks)
{
    multiply(subblocks, &d_twiddles[row(branch)], &d_carriers[row(branch)], d_fft_len);
    return energy(subblocks, d_fft_len);
}

const sample* conventional_stages::transform(int candidate, int branch)
{
    multiply(&d_carriers[row(branch)], &d_rotations[row(candidate)], d_plan.in(), d_fft_len);
    d_plan.execute();
    return d_plan.out();
}

void conventional_stages::estimate(const int* candidates, int count, int segment, float* estimates)
{
    // In bit-reversed order, the branches least like those already seen come first.
    const int branch = bit_reverse(segment, d_oversample);
    for (int n = 0; n < count; n++) {
        const int u = candidates[n];
        estimates[u] = std::max(estimates[u], peak_power(transform(u, branch), d_fft_len));
    }
}

float conventional_stages::peak(int candidate, float limit)
{
    float peak = 0;
    for (int branch = 0; branch < d_oversample && peak <= limit; branch++) {
        peak = std::max(peak, peak_power(transform(candidate, branch), d_fft_len));
    }
    return peak;
}

void conventional_stages::synthesize(int candidate, int branch, float scale, sample* out)
{
    const sample* samples = transform(candidate, branch);
    std::transform(samples, samples + d_fft_len, out, [scale](sample x) { return x * scale; });
}

} // namespace gr::slm::dsp
