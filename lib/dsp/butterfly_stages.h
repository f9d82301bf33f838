// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "butterfly_kernels.h"
#include "last_stages.h"

#include <hwy/aligned_allocator.h>

namespace gr::slm::dsp {

/*!
 * The last stages of a split IFFT, as one M-point butterfly for each of L columns.
 *
 * The subblocks are twiddled once a symbol, t_m(n) = sub_m(n) exp(i 2 pi m n / N), and
 * stored over two periods. Then
 *
 *     x_j(n + q L) = sum_m c[j][m] t_m(n + a[j][m]) exp(i 2 pi m q / M)
 *     c[j][m] = exp(i theta[j][m] - i 2 pi m a[j][m] / N)
 *
 * so a candidate is M offsets and M constants. What a table does not need is left out:
 * the second period if nothing shifts, complex products if the constants are signs, and
 * the butterflies of subblocks that no candidate changes.
 */
class butterfly_stages final : public last_stages
{
public:
    butterfly_stages(const candidate_table& table, int oversample);

    void load(int phase, const sample* subblocks) override;
    void screen(int first, int count, float* peaks) override;
    float finish(int candidate, float limit) override;
    void synthesize(int candidate, int phase, float scale, sample* out) override;

private:
    void make_twiddles();
    void make_inputs(const candidate_table& table);

    float* planes(int phase) const
    {
        return d_grid.data + 2 * d_grid.plane * bit_reverse(phase, d_oversample);
    }
    const butterfly_input* inputs(int candidate) const
    {
        return &d_inputs[static_cast<size_t>(candidate) * d_grid.rows];
    }

    butterfly_grid d_grid{};
    butterfly_kernels d_kernels{};
    hwy::AlignedFreeUniquePtr<float[]> d_storage;
    std::vector<sample> d_roots;
    std::vector<int> d_subblock_of_row;
    aligned_vector<float> d_twiddles;
    size_t d_twiddles_per_phase = 0;
    std::vector<butterfly_input>
        d_inputs;                       //!< divided by c[j][0], which no peak depends on
    std::vector<sample> d_common_turns; //!< c[j][0]
};

} // namespace gr::slm::dsp
