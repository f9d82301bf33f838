// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <vector>

namespace gr::slm {

//! The tag value of each index, made once so that tagging a symbol allocates only the
//! tag.
inline std::vector<pmt::pmt_t> index_values(int num_candidates)
{
    std::vector<pmt::pmt_t> values(num_candidates);
    for (int j = 0; j < num_candidates; j++) {
        values[j] = pmt::from_long(j);
    }
    return values;
}

} // namespace gr::slm
