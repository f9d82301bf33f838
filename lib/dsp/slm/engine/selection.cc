// SPDX-License-Identifier: GPL-3.0-or-later

#include "selection.h"

#include "dsp/checks.h"

namespace gr::slm::dsp {

output_format::output_format(int oversample, bool oversampled, float scale)
    : oversample(check_oversample(oversample)), oversampled(oversampled), scale(scale)
{
    if (!std::isfinite(scale)) {
        refuse("scale is {}; it must be a finite number", scale);
    }
}

int first_tie(const float* peaks, float lowest)
{
    int index = 0;
    while (peaks[index] > lowest * tie_factor) {
        index++;
    }
    return index;
}

} // namespace gr::slm::dsp
