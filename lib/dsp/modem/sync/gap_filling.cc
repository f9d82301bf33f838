// SPDX-License-Identifier: GPL-3.0-or-later

#include "gap_filling.h"

namespace gr::slm::dsp {

void fill_gaps(complex_band& taps, const real_band& known, int span, double slope)
{
    for (int n = 0, below = -1; n <= span; n++) {
        if (n < span && known[n] == 0) {
            continue;
        }
        // Beyond the first or the last known tap, that one serves as both ends.
        const int low = below >= 0 ? below : n;
        const int high = n < span ? n : low;
        for (int gap = below + 1; gap < n && low < span; gap++) {
            const float share =
                high == low ? 0 : static_cast<float>(gap - low) / static_cast<float>(high - low);
            taps.set(gap,
                     (1 - share) * taps[low] * phasor(slope * (gap - low)) +
                         share * taps[high] * phasor(slope * (gap - high)));
        }
        below = n;
    }
}

} // namespace gr::slm::dsp
