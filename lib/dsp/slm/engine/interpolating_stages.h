// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "butterfly_stages.h"
#include "even_samples.h"

namespace gr::slm::dsp {

/*!
 * The last stages at J = 4, from the even polyphase branches alone.
 *
 * Their peak is a lower bound that leaves about two of 16 candidates in the running, so the odd
 * branches are not worth transforming. Instead, the last segment of an estimate computes the
 * candidate's even samples in floats, and interpolates the few odd ones that may be higher. That
 * is as accurate as a transform.
 *
 * It takes and writes branches as butterfly_stages at J = 2 does.
 */
class interpolating_stages final : public last_stages
{
public:
    //! Whether this is faster than transforming all branches.
    static bool suits(const candidate_table& table, int oversample);

    explicit interpolating_stages(const candidate_table& table);

    float load(int branch, const sample* subblocks) override;
    float load_fixed(int branch, const sample* subblocks) override;
    estimate_error prepare_estimates() override;
    int segments() const override { return d_even.segments() + 1; }
    void estimate(const int* candidates, int count, int segment, float* estimates) override;
    float peak(int candidate, float limit) override;
    void synthesize(int candidate, int branch, float scale, sample* out) override;

private:
    static constexpr int none = -1;
    static constexpr float unknown = -1;

    struct stored_candidate {
        int index;
        even_samples samples;
    };

    //! Computes them into d_latest, unless they are stored.
    even_samples& samples_of(int candidate);

    butterfly_stages d_even;
    estimate_error d_error;
    std::vector<int> d_waiting;
    std::vector<float> d_odd_peaks; //!< of each candidate, as even_samples::odd_peak() has them
    float d_lowest = 0;             //!< of the complete estimates
    stored_candidate d_leader;      //!< which has that estimate
    stored_candidate d_latest;
};

} // namespace gr::slm::dsp
