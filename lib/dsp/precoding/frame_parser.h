// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/prefixer.h"
#include "dsp/vector_ops.h"

#include <optional>
#include <string>

namespace gr::slm::dsp {

//! The arguments of the cyclic prefixer that made a frame.
struct symbol_layout {
    int fft_len;
    int cp_len;
    int rolloff;

    int period() const { return fft_len + cp_len; }

    //! The number of samples in which a symbol fades into the next.
    int overlap() const { return std::max(rolloff - 1, 0); }
};

//! Where the symbols lie in a frame. All other samples are zero.
struct symbol_span {
    int first;
    int symbols;

    /*!
     * Whether the last symbol fades out within the frame, as it does from a prefixer that reads
     * length tags. Any other prefixer adds that edge to the start of the next frame.
     */
    bool fades_out;
};

//! Finds the symbols of a frame by prefixing their bodies anew and comparing the result.
class frame_parser
{
public:
    explicit frame_parser(const symbol_layout& layout);

    //! Returns nothing unless the frame is whole symbols between any numbers of zeros.
    std::optional<symbol_span> parse(const sample* frame, int count, const level& strength);

    //! The samples from span.first on, as the latest successful parse() has rebuilt them.
    const std::vector<sample>& rebuilt() const { return d_rebuilt; }

private:
    bool matches(const sample* frame, int count, const symbol_span& span, const level& strength);

    symbol_layout d_layout;
    prefixer d_prefixer;
    std::vector<sample> d_rebuilt;
};

//! Says, as the rest of a sentence that starts with "it", what a frame that did not parse holds.
std::string describe_frame(const symbol_layout& stated, const sample* frame, int count);

} // namespace gr::slm::dsp
