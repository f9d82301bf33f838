// SPDX-License-Identifier: GPL-3.0-or-later

#include "selection.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

#include <algorithm>
#include <array>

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

choice select_stored(
    const sample* candidates, int count, int fft_len, const output_format& format, sample* out)
{
    const int length = format.oversample * fft_len;
    const auto candidate = [&](ptrdiff_t u) { return candidates + u * length; };

    choice chosen;
    const level input = measure_level(candidates, length);
    if (input.energy > 0) {
        std::array<float, max_candidates> peaks; // NOLINT(*-member-init): only count are used
        float lowest = std::numeric_limits<float>::infinity();
        for (int u = 0; u < count; u++) {
            peaks[u] = peak_power(candidate(u), length, input.gain, lowest * tie_factor);
            lowest = std::min(lowest, peaks[u]);
        }
        chosen.index = first_tie(peaks.data(), lowest);
        chosen.papr = peaks[chosen.index] * static_cast<float>(length) / input.energy;
    }

    const ptrdiff_t step = format.oversampled ? 1 : format.oversample;
    for (int n = 0; n < format.samples(fft_len); n++) {
        out[n] = candidate(chosen.index)[n * step] * format.scale;
    }
    return chosen;
}

} // namespace gr::slm::dsp
