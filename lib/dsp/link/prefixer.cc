// SPDX-License-Identifier: GPL-3.0-or-later

#include "prefixer.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! So far below 1 that no rounding, here or in whoever checks, lands above it.
constexpr float highest_power = 1 - 2e-6F;

} // namespace

int limit_to_full_scale(std::vector<sample>& samples)
{
    int limited = 0;
    if (peak_power(samples.data(), static_cast<int>(samples.size())) > highest_power) {
        for (sample& x : samples) {
            if (std::norm(x) > highest_power) {
                x *= std::sqrt(highest_power / std::norm(x));
                limited++;
            }
        }
    }
    return limited;
}

prefixer::prefixer(int fft_len, int cp_len, int rolloff) : d_fft_len(fft_len), d_cp_len(cp_len)
{
    if (rolloff < 0 || rolloff > cp_len) {
        refuse("rolloff is {}; it must be from 0 to cp_len = {}", rolloff, cp_len);
    }
    for (int n = 1; n < rolloff; n++) {
        d_rise.push_back(static_cast<float>(0.5 - 0.5 * std::cos(two_pi * n / (2 * rolloff))));
    }
    d_overlap.resize(d_rise.size());
}

void prefixer::append(
    const sample* symbol, float scale, bool first, bool last, std::vector<sample>& out)
{
    const size_t start = out.size();
    out.insert(out.end(), symbol + d_fft_len - d_cp_len, symbol + d_fft_len);
    out.insert(out.end(), symbol, symbol + d_fft_len);
    sample* added = &out[start];
    std::for_each(added, added + d_cp_len + d_fft_len, [scale](sample& x) { x *= scale; });
    for (size_t n = 0; n < d_rise.size(); n++) {
        added[n] = added[n] * d_rise[n] + (first ? 0 : d_overlap[n]);
        d_overlap[n] = added[d_cp_len + n] * (1 - d_rise[n]);
    }
    if (last) {
        out.insert(out.end(), d_overlap.begin(), d_overlap.end());
    }
}

} // namespace gr::slm::dsp
