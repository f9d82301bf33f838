// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"

namespace gr::slm::dsp {

//! Undoes the rotation that an index names: X(k) = Y(k) conj(P(k)).
class derotation
{
public:
    //! \p shift: symbols have DC at N/2. Refuses a table that would take too much memory.
    derotation(const candidate_table& table, bool shift);

    //! What it allocates, and the few symbols that it writes to.
    static int64_t bytes_needed(const candidate_table& table);

    //! \p index has index_len() numbers. A single index of 0 is copied bit for bit. \p out may be
    //! \p in.
    void apply(const sample* in, const int* index, sample* out) const;

private:
    const sample* rotation(int number) const
    {
        return &d_rotations[static_cast<size_t>(number) * d_fft_len];
    }

    int d_fft_len;
    int d_num_candidates;
    int d_subblocks;
    int d_dc_position;
    //! P_u for each candidate u, and then C_p for a chained set, in the order of the input.
    aligned_vector<sample> d_rotations;
};

} // namespace gr::slm::dsp
