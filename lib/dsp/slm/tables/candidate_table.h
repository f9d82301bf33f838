// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp {

//! The shifts a[u][m] and phases theta[u][m] of U candidates over M subblocks.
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

    int shift(int u, int m) const { return d_shifts[cell(u, m)]; }
    int& shift(int u, int m) { return d_shifts[cell(u, m)]; }
    double phase(int u, int m) const { return d_phases[cell(u, m)]; }
    double& phase(int u, int m) { return d_phases[cell(u, m)]; }

    //! P_u(k) = exp(j 2 pi (k - m) a[u][m] / N + j theta[u][m]), with m = k mod M.
    sample rotation(int u, int bin) const
    {
        const int m = bin % d_subblocks;
        return phasor(angle_of(int64_t{ bin - m } * shift(u, m), d_fft_len) + phase(u, m));
    }

private:
    size_t cell(int u, int m) const { return static_cast<size_t>(u) * d_subblocks + m; }

    int d_fft_len;
    int d_num_candidates;
    int d_subblocks;
    std::vector<int> d_shifts;
    std::vector<double> d_phases;
};

//! M = 2^stages. Refuses a split that \p fft_len does not allow.
int subblocks_for(int fft_len, int stages);

} // namespace gr::slm::dsp
