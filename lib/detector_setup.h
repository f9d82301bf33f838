// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/blind_detector.h"

#include <gnuradio/digital/constellation.h>
#include <gnuradio/slm/candidate_set.h>

namespace gr::slm {

//! The checked arguments that index_detector and equalizer share.
struct detector_setup {
    dsp::constellation points;
    dsp::blind_detector detector;
    int first_symbol;
};

detector_setup set_up_detector(const candidate_set& candidates,
                               const digital::constellation_sptr& constellation,
                               dsp::carrier_layout layout,
                               bool shift,
                               int symbols_skipped);

} // namespace gr::slm
