// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <vector>

namespace gr::slm {

/*!
 * One list of carriers for each symbol of a frame, used in turn, as in the stock carrier allocator.
 * Carriers count from DC, so -1 and N - 1 are the same one.
 */
using carrier_lists = std::vector<std::vector<int>>;

//! The values of the pilots, likewise with one list for each symbol.
using pilot_lists = std::vector<std::vector<gr_complex>>;

//! Ready-made carrier layouts. They are part of the on-air format.
namespace carriers {

struct layout {
    carrier_lists occupied_carriers;
    carrier_lists pilot_carriers;
    pilot_lists pilot_symbols;
};

//! The carriers of IEEE 802.11a, widened to \p fft_len with a pilot on every 14th carrier.
SLM_API layout wifi(int fft_len = 64);

//! Data on every carrier and no pilots, as in the paper.
SLM_API layout full(int fft_len);

} // namespace carriers
} // namespace gr::slm
