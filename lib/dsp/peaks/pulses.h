// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/measuring/interpolation.h"
#include "planes.h"

#include <vector>

namespace gr::slm::dsp::peaks {

//! Cancellation adds next to nothing beyond this share of the sample rate outside the band.
constexpr double spectral_margin = 0.05;

//! A windowed sinc on the grid of points, with the value 1 at its centre.
class windowed_sinc
{
public:
    windowed_sinc(double bandwidth, kaiser_window window);

    //! The samples that it covers on either side of its centre.
    int reach() const { return d_reach; }

    waveform shape() const
    {
        return { &d_values[d_values.size() / 2], points_per_sample * d_reach };
    }

private:
    int d_reach;
    std::vector<float> d_values;
};

//! The cancellation pulse for a signal that occupies \p bandwidth of the sample rate.
windowed_sinc cancellation_pulse(double bandwidth);

//! A pulse of half that length, for small corrections.
windowed_sinc shorter_pulse(double bandwidth);

} // namespace gr::slm::dsp::peaks
