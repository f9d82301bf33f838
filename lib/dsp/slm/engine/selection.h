// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <limits>
#include <optional>

namespace gr::slm::dsp {

/*!
 * Peak powers within this factor of the lowest are a tie, which the lowest index wins. Without it
 * rounding would choose among candidates that are equal on paper.
 */
constexpr float tie_factor = 1 + 4e-6F;

//! The candidate to send.
struct choice {
    int index = 0;
    //! A ratio of powers; NaN for a symbol that is all zero or not finite.
    float papr = std::numeric_limits<float>::quiet_NaN();
};

//! Consecutive symbols, and where their results go.
struct symbol_batch {
    const sample* symbols = nullptr;
    size_t count = 0;
    int active = 1; //!< how many candidates to try
    sample* samples = nullptr;
    choice* choices = nullptr;
    int previous = 0; //!< the index of the symbol before the first, which a chained set names
    //! If given, a per-subblock set writes M shifts here for each symbol. Its choice::index is 0.
    int32_t* shifts = nullptr;
    //! The carriers of the symbol before the first, or null at the start of a stream.
    const sample* symbol_before = nullptr;
};

//! What is sent for each symbol.
struct output_format {
    //! Refuses values out of range.
    output_format(int oversample, bool oversampled = false, float scale = 1);

    const int oversample;
    const bool oversampled; //!< all J N samples rather than N
    const float scale;

    int samples(int fft_len) const { return oversampled ? oversample * fft_len : fft_len; }
};

//! The first of \p peaks that ties with \p lowest.
int first_tie(const float* peaks, float lowest);

} // namespace gr::slm::dsp
