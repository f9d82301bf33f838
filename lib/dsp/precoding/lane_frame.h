// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_parser.h"

#include <array>
#include <memory>

namespace gr::slm::dsp {

//! The four polyphase branches of the interpolated frame, as delays in samples.
constexpr std::array<float, 4> branch_offsets{ 0, 0.5F, 0.25F, -0.25F };

/*!
 * A frame with one symbol in each vector lane, and the gradient of its peaks.
 *
 * Arrays over the carriers are in FFT order, and padded to a multiple of max_lanes.
 */
class lane_frame
{
public:
    //! Makes the one for this CPU's instruction set.
    static std::unique_ptr<lane_frame> make(const symbol_layout& layout);
    virtual ~lane_frame() = default;

    /*!
     * Takes \p gain times the symbols that start at \p symbols, and writes each carrier's energy.
     * After that gain, their mean power is 1 and that of their highest sample is \p crest.
     *
     * Where it can, the search then runs in 16 bits, with twice as many symbols in a vector.
     */
    virtual void
    load(const sample* symbols, int count, float gain, float crest, float* energies) = 0;

    //! Rotates the carriers by \p phases, computes one branch, and returns its highest power.
    //! \p with_edges adds the ringing of symbol_edges.h.
    virtual float synthesize(const float* phases, size_t branch, bool with_edges) = 0;

    /*!
     * Writes the gradient of the sum of max(0, |x|^2 - threshold)^5 over that branch, up to a
     * positive factor.
     *
     * A point beside a boundary stands in for the same point of the symbol's body if it is higher.
     * The gradient takes the ringing in it for a constant.
     */
    virtual void gradient(float threshold, float* slopes) = 0;

    //! Writes the symbols without their prefixes, rotated by \p phases.
    virtual void store(const float* phases, sample* bodies) = 0;
};

} // namespace gr::slm::dsp
