// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"

namespace gr::slm::dsp {

//! Undoes a candidate's rotation: X(k) = Y(k) conj(P_j(k)).
class derotation
{
public:
    //! \p shift: symbols have DC at N/2.
    derotation(const candidate_table& table, bool shift);

    //! Candidate 0 is copied bit for bit.
    void apply(const sample* in, int candidate, sample* out) const;

private:
    int d_fft_len;
    aligned_vector<sample> d_rotations; //!< P_j for j from 1, in the order of the input
};

} // namespace gr::slm::dsp
