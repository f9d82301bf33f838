// SPDX-License-Identifier: GPL-3.0-or-later

#include "echoes.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

template <class Value, class Part>
float median(const std::vector<Value>& values, Part part)
{
    std::vector<float> parts(values.size());
    std::transform(values.begin(), values.end(), parts.begin(), part);
    const auto middle = parts.begin() + static_cast<ptrdiff_t>(parts.size() / 2);
    std::nth_element(parts.begin(), middle, parts.end());
    return *middle;
}

} // namespace

echo_span find_echoes(const std::vector<sample>& response, int widest)
{
    // An unused carrier at DC adds a constant, which would hide weak echoes.
    const sample constant(median(response, [](sample x) { return x.real(); }),
                          median(response, [](sample x) { return x.imag(); }));
    std::vector<float> profile(response.size());
    std::transform(response.begin(), response.end(), profile.begin(), [constant](sample x) {
        return std::norm(x - constant);
    });

    const int size = static_cast<int>(profile.size());
    const int strongest =
        static_cast<int>(std::max_element(profile.begin(), profile.end()) - profile.begin());
    // Above the side lobes of a Hann window, and above all but 1 noise sample in 4,000.
    const float floor =
        std::max(0.002F * profile[strongest], 12 * median(profile, [](float x) { return x; }));

    std::vector<int> paths;
    for (int n = 1; n + 1 < size; n++) {
        if (profile[n] > floor && profile[n] >= profile[n - 1] && profile[n] > profile[n + 1]) {
            paths.push_back(n);
        }
    }
    std::sort(paths.begin(), paths.end(), [&](int a, int b) { return profile[a] > profile[b]; });
    echo_span span{ strongest, strongest };
    for (const int path : paths) {
        const echo_span wider{ std::min(span.first, path), std::max(span.last, path) };
        if (wider.last - wider.first <= widest) {
            span = wider;
        }
    }
    return span;
}

} // namespace gr::slm::dsp
