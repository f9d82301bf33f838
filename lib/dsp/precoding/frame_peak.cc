// SPDX-License-Identifier: GPL-3.0-or-later

#include "frame_peak.h"

#include <algorithm>

namespace gr::slm::dsp {

frame_peak::frame_peak() : d_window(window_len)
{
    for (int n = 0; n < taper_len; n++) {
        d_rise.push_back(
            static_cast<float>(0.5 - 0.5 * std::cos(two_pi * (n + 0.5) / (2 * taper_len))));
    }
}

float frame_peak::operator()(const sample* frame, int count, float gain)
{
    float peak = 0;
    // Each sample lies in the flat part of one window. The tapers only lower what they cover.
    for (int flat = 0; flat < count; flat += window_len - 2 * taper_len) {
        const int origin = flat - taper_len;
        const int first = std::max(origin, 0);
        const int end = std::min(origin + window_len, count);
        const auto inside = d_window.begin() + (first - origin);
        std::fill(d_window.begin(), inside, 0);
        std::fill(std::copy(frame + first, frame + end, inside), d_window.end(), 0);
        for (int n = 0; n < taper_len; n++) {
            d_window[n] *= d_rise[n];
            d_window[window_len - 1 - n] *= d_rise[n];
        }
        peak = std::max(peak, d_interpolator.peak(d_window.data(), gain));
    }
    return peak;
}

} // namespace gr::slm::dsp
