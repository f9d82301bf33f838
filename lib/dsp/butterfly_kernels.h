// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "types.h"

namespace gr::slm::dsp {

//! The floats in the widest vector of any target.
constexpr int max_lanes = 16;

//! What one candidate feeds into one input of the butterfly.
struct butterfly_input {
    int32_t offset; //!< the row's start plus its shift, in floats
    float re;       //!< the constant that turns the row
    float im;
};

/*!
 * The twiddled subblocks of one symbol, as the kernels see them.
 *
 * Each sample phase is a real and an imaginary plane of M rows. Row r holds subblock
 * bit_reverse(r), so that the inputs of every smaller butterfly are neighbours.
 */
struct butterfly_grid {
    int rows;         //!< M
    int columns;      //!< L
    int phases;       //!< J, stored in bit-reversed order: the most unlike come first
    int periods;      //!< how many times each row continues, so that a shift is an offset
    int screened;     //!< the columns of phase 0 that screening covers
    int fixed_rows;   //!< the first rows, alike in all candidates and transformed once
    ptrdiff_t stride; //!< floats from row to row
    ptrdiff_t plane;  //!< floats from plane to plane
    float* data;
    float* scratch;      //!< 2 M vectors
    const sample* roots; //!< exp(i 2 pi q / M)
    const int* subblock_of_row;
};

//! The kernels for one shape of grid on this CPU. butterfly_stages gives their meaning.
struct butterfly_kernels {
    int lanes;
    //! \p twiddles: for each row and each vector of columns, real lanes and then
    //! imaginary.
    void (*load)(const butterfly_grid&,
                 const sample* subblocks,
                 const float* twiddles,
                 float* planes);
    void (*screen)(const butterfly_grid&,
                   const butterfly_input*,
                   int count,
                   float* peaks);
    float (*finish)(const butterfly_grid&, const butterfly_input*, float limit);
    void (*synthesize)(const butterfly_grid&,
                       const butterfly_input*,
                       const float* planes,
                       sample gain,
                       sample* out);
};

//! \p signs_only: every constant is +1 or -1.
butterfly_kernels choose_butterfly_kernels(int rows, int fixed_rows, bool signs_only);

} // namespace gr::slm::dsp
