// SPDX-License-Identifier: GPL-3.0-or-later

#include "stock_constellation.h"

#include "dsp/checks.h"

namespace gr::slm {

dsp::constellation points_of(const digital::constellation_sptr& constellation)
{
    if (constellation && constellation->dimensionality() != 1) {
        dsp::refuse("constellation has dimensionality {}; it must have 1",
                    constellation->dimensionality());
    }
    return dsp::constellation(constellation ? constellation->points() : std::vector<gr_complex>());
}

} // namespace gr::slm
