// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"

struct fftwf_plan_s;

namespace gr::slm::bench {

using dsp::sample;

//! The baseline: conventional SLM from FFTW and VOLK alone, for symbols with DC at N/2.
class conventional_slm
{
public:
    conventional_slm(const dsp::candidate_table& table, int oversample);
    ~conventional_slm();
    conventional_slm(const conventional_slm&) = delete;
    conventional_slm& operator=(const conventional_slm&) = delete;

    //! Writes the N samples of the best candidate and returns its index.
    int modulate(const sample* symbol, sample* out);

private:
    int d_fft_len;
    int d_oversample;
    std::vector<dsp::aligned_vector<sample>> d_rotations;
    dsp::aligned_vector<sample> d_padded;
    dsp::aligned_vector<sample> d_trial;
    dsp::aligned_vector<sample> d_best;
    dsp::aligned_vector<float> d_powers;
    fftwf_plan_s* d_plan;
};

} // namespace gr::slm::bench
