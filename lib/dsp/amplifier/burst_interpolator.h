// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp::amplifier {

/*!
 * Raises the sample rate of bursts by a whole factor, and keeps them inside their channel, which is
 * as wide as the lower rate. A burst of n samples becomes factor * n points, with no delay.
 *
 * The filter stops at the channel's edge, not at the first image, because the sidelobes of
 * unwindowed OFDM symbols fill the space between the two.
 *
 * It rings beyond both ends of a burst. Cutting that ringing r off would leave frames of 16 symbols
 * an adjacent-channel leakage ratio of 44 dB. So a correction c just inside each end stands in for
 * it. With W(f) high outside the channel and low in its guard band, c solves
 *
 *     minimise  the integral of W(f) |C(f) - R(f)|^2
 */
class burst_interpolator
{
public:
    static constexpr int max_factor = 16;

    //! How far the filter reaches to either side, in samples.
    static constexpr int reach = 32;

    //! The taps of one polyphase branch, and the branches that share their loads of the samples.
    static constexpr int branch_len = 2 * reach;
    static constexpr int branches_at_once = 4;

    //! The samples at each end of a burst that the correction covers.
    static constexpr int edge = 16;

    //! The most samples that have gone in and not come out.
    static constexpr int most_held = reach + 2 * edge;

    //! The most samples for one call of push().
    static constexpr int most_per_push = 2048;

    //! With a \p factor of 1, it only copies.
    explicit burst_interpolator(int factor);

    int factor() const { return d_factor; }

    //! The filter at the higher rate, as a Rational Resampler takes it.
    std::vector<float> taps() const;

    //! The samples that have gone in and not yet come out.
    size_t held() const { return d_held; }

    //! Takes \p count samples, writes the points that are final, and returns their number.
    size_t push(const sample* x, int count, sample* out);

    //! Ends the burst: writes the points of the held() samples, and returns their number.
    size_t flush(sample* out);

    //! Forgets the held samples.
    void restart();

private:
    //! Turns all of d_samples that have their neighbours into points.
    void filter();

    //! \p outwards is -1 if \p outermost is the burst's first point, and 1 if it is the last.
    void fold(sample* outermost, ptrdiff_t outwards, size_t inside) const;

    //! Corrects the start of the burst, which has \p inside points so far, and drops its ringing.
    void open(size_t inside);

    size_t release(size_t points, sample* out);

    int d_factor;
    std::vector<float> d_branch_taps; //!< in the order in which the kernel reads them
    std::vector<float> d_corrections; //!< a row for a 1 on each point beyond the end
    std::vector<sample> d_samples;
    std::vector<sample> d_points; //!< until the burst is open, they start with its ringing
    size_t d_held = 0;
    bool d_is_open = false;
};

} // namespace gr::slm::dsp::amplifier
