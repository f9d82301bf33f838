// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/measuring/interpolation.h"

namespace gr::slm::dsp {

/*!
 * The peak of a frame between zeros, after ideal interpolation by 4.
 *
 * The jumps between symbols reach the very edge of the band, where stream_interpolator is up to
 * 0.3 dB off. So this takes FFTs of overlapping windows, which is good to 0.05 dB.
 */
class frame_peak
{
public:
    frame_peak();

    //! The largest |gain x|^2.
    float operator()(const sample* frame, int count, float gain);

private:
    static constexpr int window_len = 1024;
    static constexpr int taper_len = 128;

    symbol_interpolator d_interpolator{ window_len, 4 };
    std::vector<float> d_rise;
    aligned_vector<sample> d_window;
};

} // namespace gr::slm::dsp
