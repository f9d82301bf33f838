// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate_table.h"

/*!
 * \file
 * The table of each scheme; candidate_set documents them. What these functions return is an on-air
 * format: they decide in integers alone, and must never change their output.
 */

namespace gr::slm::dsp {

candidate_table mj_table(int fft_len, int num_candidates, int stages);
candidate_table random_table(int fft_len, int num_candidates, int stages, uint64_t seed);
candidate_table designed_table(int fft_len, int num_candidates, int stages);
candidate_table chained_table(int fft_len, int num_candidates, int stages);
candidate_table per_subblock_table(int fft_len, int num_candidates, int stages);
candidate_table conventional_table(int fft_len, int num_candidates, uint64_t seed);
candidate_table
partial_table(int fft_len, int num_candidates, int stages, uint64_t seed, double fraction);
candidate_table user_table(int fft_len,
                           const std::vector<std::vector<int>>& shifts,
                           const std::vector<std::vector<double>>& phases);

//! The stages that leave subblocks of about 64 bins, and of no fewer than \p num_candidates.
int default_subblock_stages(int fft_len, int num_candidates);

} // namespace gr::slm::dsp
