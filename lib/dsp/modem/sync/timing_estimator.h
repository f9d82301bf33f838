// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft_plan.h"
#include "dsp/modem/frame/frame_plan.h"
#include "dsp/ofdm/band.h"

namespace gr::slm::dsp {

/*!
 * Places the FFT window so that every path falls within the cyclic prefix.
 *
 * Paths are picked from the impulse response, strongest first, as long as they stand out from the
 * noise and fit into the prefix together. Choosing the window with the most energy instead would
 * follow the side lobes of a strong path rather than a weak, late one.
 */
class timing_estimator
{
public:
    //! \p measured is 1 at the positions of the band where the preamble measures the channel.
    timing_estimator(const frame_plan& plan, const real_band& measured);

    //! By how many samples the window should start later, given the \p taps that it measured.
    int window_error(const complex_band& taps);

private:
    //! Positions in the band. Interpolating across the wide gap between two parts would invent
    //! paths.
    struct part {
        int first;
        int end;
    };

    void measure_delay_profile(const complex_band& taps);
    bool stands_out_from_noise(float power) const;

    const frame_plan& d_plan;
    real_band d_measured;
    int d_stride = 1; //!< 2 if only every second carrier is measured
    std::vector<part> d_parts;
    std::vector<float> d_taper;   //!< a Hann window over each part
    std::vector<float> d_profile; //!< the power at each delay, with zero delay in the middle
    complex_band d_filled;
    std::vector<int> d_paths;
    fft_plan d_to_delays;
};

} // namespace gr::slm::dsp
