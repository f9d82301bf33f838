// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sample_history.h"

#include <optional>

namespace gr::slm::dsp {

//! The sums that compare a stretch of samples with the one half a symbol later.
struct half_symbol_sums {
    half_symbol_sums() = default;
    half_symbol_sums(const sample* early, int count, int lag);
    half_symbol_sums& operator+=(const half_symbol_sums& other);

    //! With the means removed, so that a radio's DC offset does not look like a preamble.
    std::complex<double> covariance() const;

    //! The squared correlation coefficient, from 0 to 1.
    double likeness() const;

    int count = 0;
    sample product;
    sample early_sum;
    sample late_sum;
    float early_energy = 0;
    float late_energy = 0;
};

//! A place where a burst may start.
struct preamble_hit {
    int64_t start; //!< to within about N/8
    std::complex<double> covariance;
};

//! Schmidl and Cox's search for a symbol whose halves repeat, in steps of N/8 samples.
class preamble_detector
{
public:
    preamble_detector(int fft_len, int cp_len);

    //! Where the search has got to. A hit lies N/2 to N samples before it.
    int64_t position() const { return d_position; }

    //! Goes on from \p position, and forgets all before it.
    void skip_to(int64_t position);

    //! Searches up to \p limit. \p samples must reach two symbols beyond that.
    std::optional<preamble_hit> next(const sample_history& samples, int64_t limit);

private:
    int d_lag;
    int d_step;
    //! Summed afresh at each step: a running sum would remember every loud sample.
    std::vector<half_symbol_sums> d_blocks;
    size_t d_oldest = 0;
    bool d_filled = false;
    int64_t d_position = 0;
    std::optional<preamble_hit> d_best;
    double d_best_likeness = 0;
};

} // namespace gr::slm::dsp
