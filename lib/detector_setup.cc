// SPDX-License-Identifier: GPL-3.0-or-later

#include "detector_setup.h"

#include "dsp/checks.h"

namespace gr::slm {

detector_setup set_up_detector(const candidate_set& candidates,
                               const digital::constellation_sptr& constellation,
                               dsp::carrier_layout layout,
                               bool shift,
                               int symbols_skipped)
{
    dsp::check_count("symbols_skipped", symbols_skipped);
    if (constellation && constellation->dimensionality() != 1) {
        dsp::refuse("constellation has dimensionality {}; it must have 1",
                    constellation->dimensionality());
    }
    dsp::constellation points(constellation ? constellation->points() : std::vector<gr_complex>());
    auto search = std::make_shared<dsp::index_search>(candidates.table());
    search->check_distinguishable(layout, points);
    return { std::move(points), { std::move(search), std::move(layout), shift }, symbols_skipped };
}

} // namespace gr::slm
