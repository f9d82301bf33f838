// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "butterfly_kernels.h"
#include "last_stages.h"
#include "vector_storage.h"

namespace gr::slm::dsp {

/*!
 * The last stages of a split IFFT, as one M-point butterfly for each of L columns.
 *
 * The subblocks are twiddled once per symbol, t_m(n) = sub_m(n) exp(j 2 pi m n / N), and stored
 * over two periods, as subblock_matrices shows. Then
 *
 *     x_u(n + q L) = sum_m c[u][m] t_m(n + a[u][m]) exp(j 2 pi m q / M)
 *     c[u][m] = exp(j theta[u][m] - j 2 pi m a[u][m] / N)
 *
 * so a candidate is M offsets and M constants. What a table does not need is left out: the second
 * period if nothing shifts, complex products if the constants are signs, and the butterflies of
 * subblocks that no candidate changes.
 *
 * The estimates come from the same butterfly in Q15.
 */
class butterfly_stages final : public last_stages
{
public:
    butterfly_stages(const candidate_table& table, int oversample);

    float load(int branch, const sample* subblocks) override;
    float load_fixed(int branch, const sample* subblocks) override;
    estimate_error prepare_estimates() override;
    int segments() const override { return static_cast<int>(d_segment_starts.size()) - 1; }
    void estimate(const int* candidates, int count, int segment, float* estimates) override;
    float peak(int candidate, float limit) override;
    void synthesize(int candidate, int branch, float scale, sample* out) override;

    //! Writes one branch of a candidate, divided by its common_rotation(). Each plane needs room
    //! for a vector more.
    void synthesize_planes(int candidate, int branch, float* re, float* im) const
    {
        d_kernels.synthesize_planes(d_matrices, inputs(candidate), branch, re, im);
    }

    sample common_rotation(int candidate) const { return d_common_rotations[candidate]; }

private:
    float load_into(const subblock_matrices& matrices, int branch, const sample* subblocks);
    void lay_out();
    void make_segments();
    void make_twiddles();
    void make_inputs(const candidate_table& table);

    const butterfly_input* inputs(int candidate) const
    {
        return &d_inputs[static_cast<size_t>(candidate) * d_matrices.rows];
    }

    subblock_matrices d_matrices{};
    butterfly_kernels d_kernels{};
    vector_storage<float> d_floats;
    vector_storage<int16_t> d_q15;
    std::vector<rotation> d_roots;
    std::vector<int> d_subblock_of_row;
    std::vector<int> d_largest_shifts;
    aligned_vector<float> d_twiddles;
    size_t d_twiddles_per_branch = 0;
    std::vector<butterfly_input> d_inputs; //!< divided by the common rotation
    //! c[u][0], which no peak depends on, or 1 with fixed carriers.
    std::vector<sample> d_common_rotations;
    aligned_vector<sample> d_padded_out; //!< used only if a row is shorter than a vector

    q15_precision d_precision;
    std::vector<int> d_q15_offsets;           //!< the vectors that cover a candidate
    std::vector<const int*> d_segment_starts; //!< in d_q15_offsets, followed by its end
    float d_power_unit = 0;
};

} // namespace gr::slm::dsp
