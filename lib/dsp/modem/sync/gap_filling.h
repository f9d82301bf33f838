// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/band.h"

namespace gr::slm::dsp {

/*!
 * Replaces the first \p span taps wherever \p known is zero, by interpolating between the known
 * ones. The mean delay rotates each carrier by \p slope from the one before. The interpolation
 * follows that rotation, because a straight line would cut the corners.
 */
void fill_gaps(complex_band& taps, const real_band& known, int span, double slope);

} // namespace gr::slm::dsp
