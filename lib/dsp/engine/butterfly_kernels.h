// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

namespace gr::slm::dsp {

//! Full scale of the 16-bit screening.
constexpr int full_scale = 32767;

//! A constant of magnitude 1, in both number formats.
struct turn {
    explicit turn(double angle);

    float re;
    float im;
    int32_t re16; //!< Q15, twice over: broadcasting 32 bits needs no shuffle
    int32_t im16;
};

//! What one candidate feeds into one input of the butterfly.
struct butterfly_input {
    int32_t offset; //!< the row's start plus its shift, in words
    turn constant;
};

/*!
 * The twiddled subblocks of one symbol, as the kernels see them.
 *
 * A sheet is a real and an imaginary plane of M rows of 32-bit words. Row r holds subblock
 * bit_reverse(r), so that the inputs of every smaller butterfly are neighbours. Each sample phase
 * has a sheet of floats. A word of a coarse sheet holds two 16-bit values: of two sample phases, or
 * with J = 1 of two columns half a row apart.
 */
struct butterfly_grid {
    int rows;         //!< M
    int columns;      //!< L
    int phases;       //!< J
    int periods;      //!< how many times each row continues, so that a shift is an offset
    int fixed_rows;   //!< the first rows, alike in all candidates and transformed once
    ptrdiff_t stride; //!< words from row to row
    ptrdiff_t plane;  //!< words from plane to plane
    float* sheets;

    int coarse_count;    //!< coarse sheets
    int coarse_columns;  //!< the columns of each that cover a candidate
    int coarse_reach;    //!< those and the largest shift
    int screened;        //!< the columns of the first that screen() covers
    ptrdiff_t pair_step; //!< words between the two floats behind a coarse word
    float* coarse_sheets;

    float* scratch;    //!< 2 M vectors
    const turn* roots; //!< exp(i 2 pi q / M)
    const int* subblock_of_row;
};

//! Turns a measured peak into a power that the true peak cannot be below.
struct bound_scale {
    float margin;
    float unit;

    float bound(float peak) const { return (peak - margin) * unit; }
};

/*!
 * The kernels for one shape of grid on this CPU; last_stages gives their meaning. screen and finish
 * work on the coarse sheets, in units of 2^15 squared steps.
 */
struct butterfly_kernels {
    int lanes; //!< the most columns that any of them takes at a time
    //! \p twiddles: for each row and each vector of columns, real lanes and then imaginary.
    void (*load)(const butterfly_grid&,
                 const sample* subblocks,
                 const float* twiddles,
                 float* sheet);
    void (*quantise)(const butterfly_grid&, float gain);
    void (*screen)(
        const butterfly_grid&, const butterfly_input*, int count, bound_scale, float* bounds);
    //! In floats instead, for a candidate that is one vector of columns.
    decltype(screen) screen_exactly;
    float (*finish)(const butterfly_grid&, const butterfly_input*, int16_t limit);
    float (*peak)(const butterfly_grid&, const butterfly_input*, int first_phase, float limit);
    float (*synthesize)(const butterfly_grid&,
                        const butterfly_input*,
                        const float* sheet,
                        sample gain,
                        sample* out);
};

//! \p signs_only: every constant is +1 or -1.
butterfly_kernels choose_butterfly_kernels(int rows, int columns, int fixed_rows, bool signs_only);

} // namespace gr::slm::dsp
