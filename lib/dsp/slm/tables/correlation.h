// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate_table.h"

namespace gr::slm::dsp {

//! The paper's condition: for every pair of candidates, no two subblocks' shifts differ alike.
bool has_good_shifts(const candidate_table& table);

//! The largest |sum_k P_u(k) conj(P_v(k)) exp(-j 2 pi k tau / N)|^2 / N^2, for u != v.
double max_correlation(const candidate_table& table);

//! Counts the candidates that are not an earlier one delayed or rotated as a whole.
int distinct_candidates(const candidate_table& table);

} // namespace gr::slm::dsp
