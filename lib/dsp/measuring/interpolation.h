// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft_plan.h"

#include <vector>

namespace gr::slm::dsp {

//! The peak between the samples of one OFDM symbol, exactly, from its carriers.
class symbol_interpolator
{
public:
    symbol_interpolator(int fft_len, int oversample);

    //! The largest |gain x|^2 at J times the sample rate. Bin N/2 is negative.
    float peak(const sample* symbol, float gain);

private:
    int d_fft_len;
    fft_plan d_forward;
    fft_plan d_inverse;
    std::vector<std::vector<sample>> d_advances; //!< for each polyphase branch but the first
};

struct kaiser_window {
    int reach; //!< it is zero from this many samples off its centre
    double beta;

    double operator()(double t) const;
};

/*!
 * The values between the samples of a stream, by a windowed sinc.
 *
 * It is good to 0.02 dB for a signal within 85% of the band.
 */
class stream_interpolator
{
public:
    //! How many samples it needs on either side.
    static constexpr int margin = 16;
    static constexpr kaiser_window window{ margin, 6.5 };

    explicit stream_interpolator(int oversample);

    //! Writes the largest |x|^2 from each of \p count samples up to the next one.
    void envelope(const sample* x, size_t count, float* powers) const;

    //! Writes four values for each of \p count samples, a multiple of 16. \p oversample must be 4.
    void four_times(const float* re, const float* im, int count, float* to_re, float* to_im) const;

private:
    int d_oversample;
    std::vector<float> d_taps; //!< the even and odd parts of the polyphase branches
};

} // namespace gr::slm::dsp
