// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft_plan.h"
#include "last_stages.h"

namespace gr::slm::dsp {

//! The last stages when nothing is shared (L = 1): a whole IFFT for each sample phase.
class conventional_stages final : public last_stages
{
public:
    conventional_stages(const candidate_table& table, int oversample);

    void load(int phase, const sample* subblocks) override;
    void prepare_bounds(float /*mean_power*/) override {}
    float slack() const override { return 1.001F; }
    void screen(int first, int count, float* bounds) override;
    float finish(int candidate, float limit) override { return peak(candidate, 1, limit); }
    float peak(int candidate, int first_phase, float limit) override;
    float synthesize(int candidate, int phase, float scale, sample* out) override;

private:
    const sample* transform(int candidate, int phase);
    size_t row(int index) const { return static_cast<size_t>(index) * d_fft_len; }

    aligned_vector<sample> d_rotations; //!< U rows
    aligned_vector<sample> d_twiddles;  //!< J rows
    aligned_vector<sample> d_carriers;  //!< J rows
    fft_plan d_plan;
};

} // namespace gr::slm::dsp
