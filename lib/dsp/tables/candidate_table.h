// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp {

//! The shifts a[j][m] and phases theta[j][m] of U candidates over M subblocks.
class candidate_table
{
public:
    //! U copies of the identity. Refuses sizes beyond the limits.
    candidate_table(int fft_len, int num_candidates, int subblocks);

    int fft_len() const { return d_fft_len; }
    int num_candidates() const { return d_num_candidates; }
    int subblocks() const { return d_subblocks; }
    int subblock_len() const { return d_fft_len / d_subblocks; }

    //! False for conventional SLM, where every carrier is a subblock of its own.
    bool is_split() const { return d_subblocks < d_fft_len; }

    int shift(int j, int m) const { return d_shifts[cell(j, m)]; }
    int& shift(int j, int m) { return d_shifts[cell(j, m)]; }
    double phase(int j, int m) const { return d_phases[cell(j, m)]; }
    double& phase(int j, int m) { return d_phases[cell(j, m)]; }

    //! P_j(k) = exp(i 2 pi (k - m) a[j][m] / N + i theta[j][m]), with m = k mod M.
    sample rotation(int j, int bin) const
    {
        const int m = bin % d_subblocks;
        return phasor(angle_of(int64_t{ bin - m } * shift(j, m), d_fft_len) + phase(j, m));
    }

private:
    size_t cell(int j, int m) const { return static_cast<size_t>(j) * d_subblocks + m; }

    int d_fft_len;
    int d_num_candidates;
    int d_subblocks;
    std::vector<int> d_shifts;
    std::vector<double> d_phases;
};

//! M = 2^stages. Refuses a split that \p fft_len does not allow.
int subblocks_for(int fft_len, int stages);

} // namespace gr::slm::dsp
