// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/measuring/interpolation.h"
#include "planes.h"

#include <vector>

namespace gr::slm::dsp::peaks {

//! The lowest and the highest frequency of each band, as shares of the sample rate.
using band_list = std::vector<std::pair<double, double>>;

//! The inverse Fourier transform of a spectrum that is 1 in \p bands, at the time \p t in samples.
std::complex<double> impulse_response(const band_list& bands, double t);

//! That response under a window, on the grid of points, with the value 1 at its centre.
class pulse
{
public:
    pulse(const band_list& bands, kaiser_window window);

    //! The samples that it covers on either side of its centre.
    int reach() const { return d_reach; }

    waveform shape() const
    {
        const size_t centre = d_re.size() / 2;
        return { &d_re[centre], d_real ? nullptr : &d_im[centre], points_per_sample * d_reach };
    }

private:
    int d_reach;
    std::vector<float> d_re;
    std::vector<float> d_im;
    bool d_real = true;
};

//! The cancellation pulses for one signal.
struct pulse_set {
    pulse full;
    pulse shorter;      //!< for small corrections
    band_list passband; //!< they add next to nothing outside it
    bool confined;      //!< no other pulse may stand in, even if these leave a peak

    //! Of the maxima that lie within this many points, one pass cancels only the highest.
    int spacing;
};

/*!
 * Pulses whose spectrum lies inside \p bands. If there are none, it is a little wider than
 * \p bandwidth, and centred on 0 Hz. Refuses values that make no sense.
 */
pulse_set design_pulses(double bandwidth, const band_list& bands);

} // namespace gr::slm::dsp::peaks
