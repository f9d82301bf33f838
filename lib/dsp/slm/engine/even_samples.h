// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"
#include "vector_storage.h"

#include <vector>

namespace gr::slm::dsp {

/*!
 * The even samples of a symbol at J = 4, from which the odd ones follow by interpolation.
 *
 * Branch 0 is a(n) = x(n) and branch 1 is b(n) = x(n + 1/2), each as a plane of real parts and one
 * of imaginary parts. The odd samples of column n are x(n + 1/4) and x(n + 3/4).
 */
class even_samples
{
public:
    //! The room on either side of a plane, which holds the widest vector.
    static constexpr int margin = 2 * max_lanes;

    //! The columns on either side that an odd sample is interpolated from.
    static constexpr int reach = 8;

    //! \p fft_len must be at least the margin.
    explicit even_samples(int fft_len);

    float* re(int branch) { return d_planes.get() + margin + 2 * d_plane * branch; }
    float* im(int branch) { return re(branch) + d_plane; }

    //! The peak power of the even samples.
    float even_peak();

    /*!
     * The peak power of the odd samples if that is the symbol's peak, and at most that otherwise.
     * The closer \p floor is to the even peak, which it must not exceed, the faster this is.
     */
    float odd_peak(float floor);

    //! Writes one branch times \p gain.
    void write(int branch, const sample& gain, sample* out);

private:
    int d_length;
    ptrdiff_t d_plane; //!< floats from one plane to the next
    vector_storage<float> d_planes;
    //! Of a(n - 7) to a(n + 8) and b(n - 8) to b(n + 7), for the first odd sample and then the
    //! other.
    aligned_vector<float> d_taps;
    std::vector<uint64_t> d_marks;
};

} // namespace gr::slm::dsp
