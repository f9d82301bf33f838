// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band.h"

#include <vector>

namespace gr::slm::dsp {

/*!
 * A Wiener filter across the carriers, which removes noise from a channel estimate.
 *
 * It assumes paths that are spread evenly over the delays from -max_delay to max_delay, and thereby
 * keeps only that range of the impulse response. Each carrier has its own coefficients for those of
 * its neighbours that are in use, so the band edges and gaps do not distort the result as they
 * would with a window between two FFTs.
 */
class delay_smoother
{
public:
    //! The neighbours on either side that a carrier draws on.
    static constexpr int reach = 12;

    /*!
     * \param active 1 at the positions that have an estimate
     * \param max_delay as a share of the FFT length
     * \param snr the power of the channel over that of the noise in the estimate
     */
    delay_smoother(const real_band& active, double max_delay, double snr);

    //! \p in and \p out must differ.
    void apply(const complex_band& in, complex_band& out) const;

    //! The sum of each carrier's coefficient for itself, which counts the degrees of freedom.
    float trace() const { return d_trace; }

private:
    //! For each group of band_lanes positions, where its coefficients start. Most share them.
    std::vector<size_t> d_starts;
    //! For each input within reach of a group, from the lowest: its weight in each of the outputs.
    aligned_vector<float> d_coefficients;
    float d_trace = 0;
};

} // namespace gr::slm::dsp
