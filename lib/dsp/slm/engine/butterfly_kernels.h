// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "peak_estimate.h"

namespace gr::slm::dsp {

//! A constant of magnitude 1, in both number formats.
struct rotation {
    explicit rotation(double angle)
        : re(static_cast<float>(std::cos(angle))),
          im(static_cast<float>(std::sin(angle))),
          q15_re(q15_pair(re, re)),
          q15_im(q15_pair(im, im))
    {
    }

    float re;
    float im;
    int32_t q15_re;
    int32_t q15_im;
};

//! What one candidate feeds into one input of the butterfly.
struct butterfly_input {
    int32_t offset; //!< the start of the row plus the cyclic shift, in words
    rotation constant;
};

/*!
 * The twiddled subblocks t_m(n) of one symbol, as the kernels see them.
 *
 * Each polyphase branch has a matrix of floats, with one row for each subblock and one column for
 * each of its samples. The real parts of all rows come first, and the imaginary parts follow. Rows
 * are in bit-reversed order, so that the inputs of every smaller butterfly are neighbours. A row
 * continues beyond column L, so that a cyclic shift is only an offset. For M = 4 and L = 8:
 *
 *               column 0          7   8             15
 *     real       | t_0(0) .. t_0(7) | t_0(8) .. t_0(15) | padding |  <- stride words
 *                | t_2(0) .. t_2(7) | t_2(8) .. t_2(15) | padding |
 *                | t_1(0) .. t_1(7) | t_1(8) .. t_1(15) | padding |
 *                | t_3(0) .. t_3(7) | t_3(8) .. t_3(15) | padding |
 *     imaginary    four more rows, starting plane words after the first
 *
 * A candidate that shifts subblock 2 by 3 samples loads t_2(3) to t_2(10) as one vector.
 *
 * Fixed carriers have M rows of their own after those, which are added without a shift or rotation.
 *
 * The Q15 matrices have the same shape, with two 16-bit values in each 32-bit word. These are the
 * same column of the branches p and p + J/2 or, if J = 1, two columns half a row apart.
 */
struct subblock_matrices {
    int rows;         //!< M
    int stored_rows;  //!< M, or 2 M with fixed carriers
    int columns;      //!< L
    int branches;     //!< J
    int shared_rows;  //!< the first rows, which no candidate changes and which are transformed once
    ptrdiff_t stride; //!< words from one row to the next
    ptrdiff_t plane;  //!< words from a real part to its imaginary part
    float* floats;    //!< J matrices
    float* row_peaks; //!< a vector for each row, with the highest power in any branch

    int16_t* q15;            //!< the Q15 matrices
    int q15_count;           //!< their number
    int q15_columns;         //!< the columns of each that cover a candidate
    ptrdiff_t pair_distance; //!< words between the two floats that share a Q15 word

    float* scratch;        //!< 2 M vectors for nested_butterfly
    const rotation* roots; //!< exp(j 2 pi q / M)
    const int* subblock_of_row;
    const int* largest_shift; //!< of each row, which continues that far beyond column L

    float* matrix(int branch) const { return floats + 2 * plane * branch; }
    const float* imaginary(const float* re) const { return re + plane; }
    const int16_t* imaginary(const int16_t* re) const { return re + 2 * plane; }
};

//! A run of vectors in the Q15 matrices, each given by the offset of its first value.
struct q15_vectors {
    const int* begin;
    const int* end;
};

//! The kernels for one shape of matrix on this CPU. last_stages describes what they do.
struct butterfly_kernels {
    int lanes;     //!< the floats in one of their vectors
    int q15_lanes; //!< the Q15 values in one

    //! \p twiddles holds, for each row and each vector of columns, real and then imaginary parts.
    //! Returns the sum of the powers of the subblocks' samples.
    float (*load)(const subblock_matrices&,
                  const sample* subblocks,
                  const float* twiddles,
                  int branch);

    //! Maps the largest possible sum of magnitudes to \p range, and returns the size of a step.
    float (*quantise)(const subblock_matrices&, float range);

    //! \p inputs are those of all candidates, and \p unit is the power that a Q15 step stands for.
    void (*estimate)(const subblock_matrices&,
                     const butterfly_input* inputs,
                     const int* candidates,
                     int count,
                     q15_vectors vectors,
                     float unit,
                     float* estimates);

    float (*peak)(const subblock_matrices&, const butterfly_input*, float limit);

    //! If a row is shorter than a vector, this writes up to a vector beyond the N samples.
    void (*synthesize)(
        const subblock_matrices&, const butterfly_input*, int branch, sample gain, sample* out);

    //! The same without a gain, into separate planes. It may write up to a vector beyond each.
    void (*synthesize_planes)(
        const subblock_matrices&, const butterfly_input*, int branch, float* re, float* im);
};

//! What the candidates of a table do to a row after shifting it.
enum class row_operation {
    sign,                 //!< every constant is +1 or -1
    rotate,               //!< any constant, but 1 for row 0
    rotate_and_add_fixed, //!< any constant, and then that row of the fixed carriers is added
};

butterfly_kernels
choose_butterfly_kernels(int rows, int columns, int shared_rows, row_operation operation);

} // namespace gr::slm::dsp
