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
        for (int j = 0; j < table.num_candidates(); j++) {
            d_rotations[row(j) + bin] = table.rotation(j, bin);
        }
        for (int phase = 0; phase < oversample; phase++) {
            d_twiddles[row(phase) + bin] =
                phasor(angle_of(int64_t{ bin } * phase, int64_t{ oversample } * d_fft_len));
        }
    }
}

void conventional_stages::load(int phase, const sample* subblocks)
{
    multiply(subblocks, &d_twiddles[row(phase)], &d_carriers[row(phase)], d_fft_len);
}

const sample* conventional_stages::transform(int candidate, int phase)
{
    multiply(&d_carriers[row(phase)], &d_rotations[row(candidate)], d_plan.in(), d_fft_len);
    d_plan.execute();
    return d_plan.out();
}

void conventional_stages::screen(int first, int count, float* bounds)
{
    for (int n = 0; n < count; n++) {
        bounds[n] = peak_power(transform(first + n, 0), d_fft_len);
    }
}

float conventional_stages::peak(int candidate, int first_phase, float limit)
{
    float peak = 0;
    // In bit-reversed order, the phases least like those already seen come first.
    for (int n = first_phase; n < d_oversample && peak <= limit; n++) {
        peak = std::max(peak,
                        peak_power(transform(candidate, bit_reverse(n, d_oversample)), d_fft_len));
    }
    return peak;
}

float conventional_stages::synthesize(int candidate, int phase, float scale, sample* out)
{
    const sample* samples = transform(candidate, phase);
    std::transform(samples, samples + d_fft_len, out, [scale](sample x) { return x * scale; });
    return peak_power(samples, d_fft_len);
}

} // namespace gr::slm::dsp
