// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <cstring>

// Copies between an oversampled signal and one of its polyphase branches, which has count samples.
// The oversampled pointer is to the branch's first sample. Assigning a sample would take two moves.

namespace gr::slm::dsp {

inline void get_branch(const sample* oversampled, ptrdiff_t oversample, sample* branch, int count)
{
#pragma GCC unroll 4
    for (ptrdiff_t n = 0; n < count; n++) {
        std::memcpy(branch + n, oversampled + n * oversample, sizeof(sample));
    }
}

inline void put_branch(const sample* branch, int count, sample* oversampled, ptrdiff_t oversample)
{
#pragma GCC unroll 4
    for (ptrdiff_t n = 0; n < count; n++) {
        std::memcpy(oversampled + n * oversample, branch + n, sizeof(sample));
    }
}

} // namespace gr::slm::dsp
