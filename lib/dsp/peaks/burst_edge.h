// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pulses.h"

#include <array>

namespace gr::slm::dsp::peaks {

/*!
 * Keeps the pulses near one end of a burst inside it.
 *
 * The part r of the pulses that lies beyond the end is never sent. Cutting it off would spread
 * energy outside the band, so a correction c just inside the end stands in for it there. That is
 * the regularised least-squares solution of
 *
 *     minimise  (energy of c - r outside the band) + weight * (energy of c)
 */
class burst_edge
{
public:
    //! The samples inside the burst that a correction covers.
    static constexpr int span = 24;

    //! \p reach is how many samples a pulse may extend beyond the end.
    burst_edge(const band_list& passband, int reach);

    /*!
     * Moves what lies beyond the end of a burst inside it, and returns whether there was any.
     *
     * \param points the interpolated signal
     * \param end the point of the burst's outermost sample
     * \param outwards -1 at the start of a burst, and 1 at its end
     * \param inside the samples to correct, from 0 to `span`
     * \param negligible the power below which a sample is left as it is
     * \param kernel the interpolator's impulse response
     */
    bool
    fold(planes points, int end, int outwards, int inside, float negligible, waveform kernel) const;

private:
    struct correction {
        std::array<float, span> re;
        std::array<float, span> im;
    };

    //! For a 1 on each sample before the start. Those for the end are their conjugates.
    std::vector<correction> d_corrections;
};

} // namespace gr::slm::dsp::peaks
