// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "butterfly_kernels.h"
#include "last_stages.h"

#include <hwy/aligned_allocator.h>

namespace gr::slm::dsp {

/*!
 * The last stages of a split IFFT, as one M-point butterfly for each of L columns.
 *
 * The subblocks are twiddled once a symbol, t_m(n) = sub_m(n) exp(i 2 pi m n / N), and stored over
 * two periods. Then
 *
 *     x_j(n + q L) = sum_m c[j][m] t_m(n + a[j][m]) exp(i 2 pi m q / M)
 *     c[j][m] = exp(i theta[j][m] - i 2 pi m a[j][m] / N)
 *
 * so a candidate is M offsets and M constants. What a table does not need is left out: the second
 * period if nothing shifts, complex products if the constants are signs, and the butterflies of
 * subblocks that no candidate changes.
 *
 * The bounds come from the same butterfly in 16 bits. Every value inside it is an average of the
 * candidate's own samples, so nothing overflows unless the candidate's peak is beyond full scale;
 * and then any 16-bit result is still below that peak.
 */
class butterfly_stages final : public last_stages
{
public:
    butterfly_stages(const candidate_table& table, int oversample);

    void load(int phase, const sample* subblocks) override;
    void prepare_bounds(float mean_power) override;
    float slack() const override { return 1 + 3 * d_relative_error; }
    void screen(int first, int count, float* bounds) override;
    float finish(int candidate, float limit) override;
    float peak(int candidate, int first_phase, float limit) override;
    float synthesize(int candidate, int phase, float scale, sample* out) override;

private:
    void lay_out(bool shifts);
    void make_twiddles();
    void make_inputs(const candidate_table& table);

    float* sheet(int phase) const { return d_grid.sheets + 2 * d_grid.plane * phase; }

    const butterfly_input* inputs(int candidate) const
    {
        return &d_inputs[static_cast<size_t>(candidate) * d_grid.rows];
    }

    butterfly_grid d_grid{};
    butterfly_kernels d_kernels{};
    hwy::AlignedFreeUniquePtr<float[]> d_storage;
    std::vector<turn> d_roots;
    std::vector<int> d_subblock_of_row;
    aligned_vector<float> d_twiddles;
    size_t d_twiddles_per_phase = 0;
    std::vector<butterfly_input> d_inputs; //!< divided by c[j][0], which no peak depends on
    std::vector<sample> d_common_turns;    //!< c[j][0]

    bool d_one_vector = false; //!< a candidate is one butterfly, so 16 bits would save nothing
    float d_relative_error;
    bound_scale d_coarse_scale{};
    float d_units_per_power = 0;
};

} // namespace gr::slm::dsp
