// SPDX-License-Identifier: GPL-3.0-or-later

#include "prefixer.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! So far below 1 that no rounding, here or in whoever checks, lands above it.
constexpr float highest_power = 1 - 2e-6F;

//! An edge of this many samples has little energy beyond 0.05 of the sample rate.
constexpr int gentle_rolloff = 20;

int check_rolloff(int rolloff, int cp_len)
{
    if (rolloff < 0 || rolloff > cp_len) {
        refuse("rolloff is {}; it must be from 0 to cp_len = {}", rolloff, cp_len);
    }
    return rolloff;
}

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

prefixer::edge::edge(int length)
{
    for (int n = 1; n < length; n++) {
        rise.push_back(static_cast<float>(0.5 - 0.5 * std::cos(two_pi * n / (2 * length))));
    }
    overlap.resize(rise.size());
}

prefixer::prefixer(int fft_len, int cp_len, int rolloff)
    : d_fft_len(fft_len),
      d_cp_len(cp_len),
      d_edge(check_rolloff(rolloff, cp_len)),
      d_gentle_edge(std::max(rolloff, std::min(gentle_rolloff, fft_len / 2)))
{
}

void prefixer::append(
    const sample* symbol, float scale, bool first, bool last, std::vector<sample>& out)
{
    auto& [rise, overlap] = d_edge;
    const size_t start = out.size();
    out.resize(start + d_cp_len + d_fft_len);
    sample* added = &out[start];
    const auto scaled = [scale](sample x) { return x * scale; };
    std::transform(symbol, symbol + d_fft_len, added + d_cp_len, scaled);
    // A prefix that is longer than the symbol repeats it.
    for (int end = d_cp_len; end > 0; end -= d_fft_len) {
        const int first = std::max(0, end - d_fft_len);
        std::copy_n(added + first + d_fft_len, end - first, added + first);
    }
    for (size_t n = 0; n < rise.size(); n++) {
        added[n] = added[n] * rise[n] + (first ? 0 : overlap[n]);
        overlap[n] = added[d_cp_len + n % d_fft_len] * (1 - rise[n]);
    }
    if (last) {
        out.insert(out.end(), overlap.begin(), overlap.end());
    }
}

void prefixer::boost(
    const sample* symbol, float scale, bool first, bool last, std::vector<sample>& out)
{
    auto& [rise, overlap] = d_gentle_edge;
    const int length = d_cp_len + d_fft_len;
    const int edge_len = static_cast<int>(rise.size());
    sample* added = &out[out.size() - length - (last ? d_edge.rise.size() : 0)];
    const sample* prefix = symbol + d_fft_len - d_cp_len;
    const auto value = [&](int n) {
        return scale * (n < d_cp_len ? prefix[n] : symbol[n - d_cp_len]);
    };
    for (int n = 0; n < edge_len; n++) {
        added[n] += value(n) * rise[n] + (first ? 0 : overlap[n]);
        overlap[n] = scale * symbol[n] * (1 - rise[n]);
    }
    // The last symbol has no successor to fade out into.
    const int end = last ? length - edge_len : length;
    for (int n = edge_len; n < d_cp_len; n++) {
        added[n] += scale * prefix[n];
    }
    for (int n = std::max(edge_len, d_cp_len); n < end; n++) {
        added[n] += scale * symbol[n - d_cp_len];
    }
    for (int n = end; n < length; n++) {
        added[n] += value(n) * rise[length - 1 - n];
    }
}

} // namespace gr::slm::dsp
