// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

// The inner loops of shift_descent, whose header defines y and g. Each works on one polyphase
// branch, in which all real parts come first and the imaginary parts follow.

namespace gr::slm::dsp {

//! add_shift_costs() tries shifts in groups that divide this number.
constexpr int shifts_at_once = 2 * max_lanes;

struct descent_shape {
    int subblocks;       //!< M, which is also the number of rows of y
    int columns;         //!< L
    int stride;          //!< of the rows of y, which are padded to whole vectors
    int subblock_stride; //!< the real parts of g, which continues as far as any shift reaches

    //! The real parts of y.
    int plane() const { return subblocks * stride; }
};

//! re + j im = x * ramp * gain, followed by zeros up to a whole vector. \p ramp is read that far.
void ramp_row(const sample* x, const sample* ramp, float gain, int count, float* re, float* im);

/*!
 * Puts one subblock back and takes the next one out, in one sweep:
 *
 *     y(q, l) = (y(q, l) + returning(l)) rotations(q, l) - leaving(l)
 *
 * It returns the highest power of the whole symbol, between the addition and the subtraction. In
 * \p high, which has a byte for each vector, it marks where |y|^2 ends above \p high_power.
 * \p rotations is zero in the padding.
 */
float exchange_subblocks(const descent_shape& shape,
                         float* y,
                         const float* returning,
                         const float* rotations,
                         const float* leaving,
                         float high_power,
                         uint64_t* high);

//! Adds to costs[u], for each u below \p shifts, the sum of |y(q, l) + g(l + u)|^16 over \p high.
//! \p column_of holds l for every position in y.
void add_shift_costs(const descent_shape& shape,
                     const float* y,
                     const float* g,
                     const uint64_t* high,
                     const int32_t* column_of,
                     int shifts,
                     float* costs);

} // namespace gr::slm::dsp
