// SPDX-License-Identifier: GPL-3.0-or-later

#include "last_stages.h"

#include "branches.h"
#include "butterfly_stages.h"
#include "conventional_stages.h"
#include "dsp/checks.h"
#include "interpolating_stages.h"

namespace gr::slm::dsp {

std::unique_ptr<last_stages> last_stages::make(const candidate_table& table, int oversample)
{
    check_oversample(oversample);
    if (table.is_split()) {
        return std::make_unique<butterfly_stages>(table, oversample);
    }
    return std::make_unique<conventional_stages>(table, oversample);
}

std::unique_ptr<last_stages> last_stages::make_for_peaks(const candidate_table& table,
                                                         int oversample)
{
    if (interpolating_stages::suits(table, oversample)) {
        return std::make_unique<interpolating_stages>(table);
    }
    return make(table, oversample);
}

int64_t last_stages::bytes_needed(const candidate_table& table, int oversample)
{
    const int64_t padding = table.is_split() ? 16 * max_lanes * table.subblocks() : 0;
    const int64_t copies = int64_t{ oversample + 1 } * (takes_fixed_carriers_apart(table) ? 2 : 1);
    const int64_t samples = copies * (5 * int64_t{ table.fft_len() } + padding);
    const int64_t cells = int64_t{ table.num_candidates() } * table.subblocks();
    return samples * int64_t{ sizeof(sample) } + cells * int64_t{ sizeof(butterfly_input) };
}

void last_stages::load_all(const sample* subblocks)
{
    if (d_oversample == 1) {
        load(0, subblocks);
        return;
    }
    for (int branch = 0; branch < d_oversample; branch++) {
        get_branch(subblocks + branch, d_oversample, d_one_branch.data(), d_fft_len);
        load(branch, d_one_branch.data());
    }
}

void last_stages::synthesize_all(int candidate, float scale, sample* out)
{
    if (d_oversample == 1) {
        synthesize(candidate, 0, scale, out);
        return;
    }
    for (int branch = 0; branch < d_oversample; branch++) {
        synthesize(candidate, branch, scale, d_one_branch.data());
        put_branch(d_one_branch.data(), d_fft_len, out + branch, d_oversample);
    }
}

} // namespace gr::slm::dsp
