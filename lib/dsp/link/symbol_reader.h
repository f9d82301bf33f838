// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft_plan.h"
#include "sample_history.h"

namespace gr::slm::dsp {

//! The receiver's FFT, with the carrier offset of one burst removed first.
class symbol_reader
{
public:
    explicit symbol_reader(int fft_len);

    //! \p offset is in carriers, and its phase is zero at sample \p origin.
    void tune(double offset, int64_t origin);

    //! Writes the N carriers, DC first, of the window that starts at \p start.
    void read(const sample_history& samples, int64_t start, sample* out);

private:
    int d_fft_len;
    double d_radians_a_sample = 0;
    int64_t d_origin = 0;
    std::vector<sample> d_mixer;
    fft_plan d_fft;
};

} // namespace gr::slm::dsp
