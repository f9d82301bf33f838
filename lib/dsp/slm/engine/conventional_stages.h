// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft_plan.h"
#include "last_stages.h"

namespace gr::slm::dsp {

//! The last stages when nothing is shared (L = 1): a whole IFFT for each polyphase branch.
class conventional_stages final : public last_stages
{
public:
    conventional_stages(const candidate_table& table, int oversample);

    float load(int branch, const sample* subblocks) override;
    float load_fixed(int /*branch*/, const sample* /*subblocks*/) override { return 0; }
    estimate_error prepare_estimates() override { return {}; }
    int segments() const override { return d_oversample; }
    void estimate(const int* candidates, int count, int segment, float* estimates) override;
    float peak(int candidate, float limit) override;
    void synthesize(int candidate, int branch, float scale, sample* out) override;

private:
    const sample* transform(int candidate, int branch);
    size_t row(int index) const { return static_cast<size_t>(index) * d_fft_len; }

    aligned_vector<sample> d_rotations; //!< U rows
    aligned_vector<sample> d_twiddles;  //!< J rows
    aligned_vector<sample> d_carriers;  //!< J rows
    fft_plan d_plan;
};

} // namespace gr::slm::dsp
