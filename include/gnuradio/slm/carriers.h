// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::slm {

/*!
 * One list of carriers for each symbol of a frame, used in turn, as in the stock carrier allocator.
 * Carriers count from DC, so -1 and N - 1 are the same one.
 */
using carrier_lists = std::vector<std::vector<int>>;

//! The pilots' values, likewise one list a symbol.
using pilot_lists = std::vector<std::vector<gr_complex>>;

} // namespace gr::slm
