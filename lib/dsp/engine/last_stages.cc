// SPDX-License-Identifier: GPL-3.0-or-later

#include "last_stages.h"

#include "butterfly_stages.h"
#include "conventional_stages.h"
#include "dsp/checks.h"

namespace gr::slm::dsp {

std::unique_ptr<last_stages> last_stages::make(const candidate_table& table, int oversample)
{
    check_oversample(oversample);
    if (table.is_split()) {
        return std::make_unique<butterfly_stages>(table, oversample);
    }
    return std::make_unique<conventional_stages>(table, oversample);
}

int64_t last_stages::bytes_needed(const candidate_table& table, int oversample)
{
    const int64_t padding = table.is_split() ? 16 * max_lanes * table.subblocks() : 0;
    const int64_t samples = (oversample + 1) * (5 * int64_t{ table.fft_len() } + padding);
    const int64_t cells = int64_t{ table.num_candidates() } * table.subblocks();
    return samples * int64_t{ sizeof(sample) } + cells * int64_t{ sizeof(butterfly_input) };
}

void last_stages::load_all(const sample* subblocks)
{
    for (int phase = 0; phase < d_oversample; phase++) {
        for (int n = 0; n < d_fft_len; n++) {
            d_one_phase[n] = subblocks[n * d_oversample + phase];
        }
        load(phase, d_one_phase.data());
    }
}

float last_stages::synthesize_all(int candidate, float scale, sample* out)
{
    float peak = 0;
    for (int phase = 0; phase < d_oversample; phase++) {
        peak = std::max(peak, synthesize(candidate, phase, scale, d_one_phase.data()));
        for (int n = 0; n < d_fft_len; n++) {
            out[n * d_oversample + phase] = d_one_phase[n];
        }
    }
    return peak;
}

} // namespace gr::slm::dsp
