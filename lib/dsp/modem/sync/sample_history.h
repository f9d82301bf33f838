// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp {

//! The recent part of a stream, addressed by the numbers that the samples have in the stream.
class sample_history
{
public:
    //! Kernels may read this many samples past end(), whose values mean nothing.
    static constexpr int overrun = 16;

    //! Starts with \p silence zeros before sample 0.
    explicit sample_history(int silence);

    int64_t end() const { return d_end; }
    const sample* at(int64_t position) const { return &d_samples[position - d_first]; }

    //! NaN, Inf and values whose square would overflow become zero.
    void append(const sample* samples, int count);

    void forget_before(int64_t position);

private:
    int64_t d_first;
    int64_t d_end = 0;
    std::vector<sample> d_samples;
};

} // namespace gr::slm::dsp
