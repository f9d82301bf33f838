// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/constellation.h"

#include <gnuradio/digital/constellation.h>

namespace gr::slm {

//! The points of a stock constellation, or none for null. Refuses one of several dimensions.
dsp::constellation points_of(const digital::constellation_sptr& constellation);

} // namespace gr::slm
