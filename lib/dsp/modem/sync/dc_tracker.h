// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/detection/blind_equalizer.h"
#include "symbol_reader.h"

namespace gr::slm::dsp {

/*!
 * Refines a burst's DC offset from what the decisions leave unexplained, with a Kalman filter.
 *
 * A carrier offset moves the receiver's DC offset onto the data carriers. A high-pass filter would
 * remove the data there too, whereas this removes only the constant.
 */
class dc_tracker
{
public:
    //! \p variance is that of the present estimate \p dc.
    void start(sample dc, double variance)
    {
        d_variance = variance;
        d_faint = dc == sample(0);
        d_symbols = 0;
    }

    //! Takes the N \p carriers that \p reader read at \p window, once \p equalizer has accepted
    //! them.
    void update(const sample* carriers,
                int64_t window,
                const blind_equalizer& equalizer,
                symbol_reader& reader);

private:
    int d_symbols = 0;
    double d_variance = 0;
    bool d_faint = false; //!< the preamble did not show the offset
};

} // namespace gr::slm::dsp
