// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <limits>

namespace gr::slm::dsp {

//! The shortest gap that counts as silence, in samples.
constexpr int shortest_gap = 32;

//! How to tell the gaps of a signal from its bursts. By default, only zeros are silence.
struct silence_rule {
    double threshold = std::numeric_limits<float>::min(); //!< for the power |x - offset|^2
    double gap_power = 0;                                 //!< the usual power below the threshold
    sample offset = 0;                                    //!< a DC offset that hides the gaps
    int span = shortest_gap; //!< the samples that it takes to tell a gap from a burst
    bool from_gaps = false;  //!< the threshold comes from the level of the gaps
    bool unclear = false;    //!< the power varies, but not between two levels that can be split
};

} // namespace gr::slm::dsp
