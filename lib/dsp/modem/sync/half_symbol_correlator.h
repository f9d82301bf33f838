// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sample_history.h"

#include <array>

namespace gr::slm::dsp {

//! How well a window of samples matches the one that starts half a symbol later.
struct half_symbol_match {
    sample covariance;
    float energy; //!< the mean of the two windows' energies
};

/*!
 * The sliding correlation of Schmidl and Cox ("Robust frequency and timing synchronization for
 * OFDM", 1997), over windows of N/2 + cp_len samples:
 *
 *     covariance(t) = sum over n of conj(x[t + n] - mean) (x[t + n + N/2] - mean)
 *
 * It departs from the paper in three ways. Windows start only at every step() th sample. Each
 * window's own mean is removed, so that a DC offset does not look like a preamble. And each window
 * is summed afresh from blocks of step() samples, because a running sum would keep the rounding
 * error of every loud sample.
 */
class half_symbol_correlator
{
public:
    //! Windows start at \p first_sample + index * step().
    half_symbol_correlator(int fft_len, int cp_len, int64_t first_sample);

    int step() const { return d_step; }
    int window_len() const { return d_step * d_blocks_per_window; }
    int64_t start_of(int64_t index) const { return d_first_sample + index * d_step; }

    //! Computes every window that \p samples complete, and returns the index after the last.
    int64_t extend(const sample_history& samples);

    half_symbol_match at(int64_t index) const
    {
        const auto n = static_cast<size_t>(index - d_first_kept);
        return { { d_windows[0][n], d_windows[1][n] }, d_windows[2][n] };
    }

    void forget_before(int64_t index);

    //! The product, the early sum, the late sum (two parts each) and the energy.
    static constexpr int sums_per_block = 7;

private:
    int d_lag;
    int d_step;
    int d_blocks_per_window;
    int64_t d_first_sample;
    int64_t d_first_kept = 0;
    int d_block_count = 0;
    int d_window_count = 0;
    std::array<std::vector<float>, sums_per_block> d_blocks;
    std::array<std::vector<float>, 3> d_windows;
    aligned_vector<float> d_scratch;
};

} // namespace gr::slm::dsp
