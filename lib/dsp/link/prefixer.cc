// SPDX-License-Identifier: GPL-3.0-or-later

#include "prefixer.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

namespace gr::slm::dsp {

namespace {

//! So far below 1 that no rounding, here or in whoever checks, lands above it.
constexpr float highest_power = 1 - 2e-6F;

int limit(std::vector<sample>& samples)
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

} // namespace

prefixer::prefixer(int fft_len, int cp_len, int rolloff) : d_fft_len(fft_len), d_cp_len(cp_len)
{
    if (rolloff < 0 || rolloff > cp_len) {
        refuse("rolloff is {}; it must be from 0 to cp_len = {}", rolloff, cp_len);
    }
    for (int n = 1; n < rolloff; n++) {
        d_rise.push_back(static_cast<float>(0.5 - 0.5 * std::cos(two_pi * n / (2 * rolloff))));
    }
    d_tail.resize(d_rise.size());
}

int prefixer::shape(const sample* symbol, bool first, bool last, std::vector<sample>& out)
{
    out.assign(symbol + d_fft_len - d_cp_len, symbol + d_fft_len);
    out.insert(out.end(), symbol, symbol + d_fft_len);
    for (size_t n = 0; n < d_rise.size(); n++) {
        out[n] = out[n] * d_rise[n] + (first ? 0 : d_tail[n]);
        d_tail[n] = symbol[n] * (1 - d_rise[n]);
    }
    if (last) {
        out.insert(out.end(), d_tail.begin(), d_tail.end());
    }
    return limit(out);
}

} // namespace gr::slm::dsp
