// SPDX-License-Identifier: GPL-3.0-or-later

#include "sample_history.h"

#include <algorithm>

namespace gr::slm::dsp {

sample_history::sample_history(int silence) : d_first(-silence), d_samples(silence + overrun) {}

void sample_history::append(const sample* samples, int count)
{
    const auto kept = static_cast<size_t>(d_end - d_first);
    d_samples.resize(std::max(d_samples.size(), kept + count + overrun));
    const auto* parts = reinterpret_cast<const float*>(samples);
    std::transform(parts,
                   parts + ptrdiff_t{ 2 } * count,
                   reinterpret_cast<float*>(&d_samples[kept]),
                   [](float x) { return std::abs(x) < 1e12F ? x : 0; });
    d_end += count;
}

void sample_history::forget_before(int64_t position)
{
    // Moving the rest only when it is the smaller part keeps the cost per sample constant.
    position = std::min(position, d_end);
    if (position - d_first > d_end - position) {
        std::copy(at(position), at(d_end), d_samples.begin());
        d_first = position;
    }
}

} // namespace gr::slm::dsp
