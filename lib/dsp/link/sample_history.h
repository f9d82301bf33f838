// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <algorithm>
#include <vector>

namespace gr::slm::dsp {

//! The recent part of a stream, addressed by the samples' numbers in the stream.
class sample_history
{
public:
    //! Starts with \p silence zeros before sample 0.
    explicit sample_history(int silence) : d_first(-silence), d_samples(silence) {}

    int64_t end() const { return d_first + static_cast<int64_t>(d_samples.size()); }
    const sample* at(int64_t position) const { return &d_samples[position - d_first]; }

    //! NaN, Inf and values whose square would overflow become zero.
    void append(const sample* samples, int count)
    {
        d_samples.insert(d_samples.end(), samples, samples + count);
        auto* parts = reinterpret_cast<float*>(d_samples.data() + d_samples.size());
        std::transform(parts - ptrdiff_t{ 2 } * count,
                       parts,
                       parts - ptrdiff_t{ 2 } * count,
                       [](float x) { return std::abs(x) < 1e12F ? x : 0; });
    }

    void forget_before(int64_t position)
    {
        const int64_t count = std::clamp(position, d_first, end()) - d_first;
        d_samples.erase(d_samples.begin(), d_samples.begin() + count);
        d_first += count;
    }

private:
    int64_t d_first;
    std::vector<sample> d_samples;
};

} // namespace gr::slm::dsp
