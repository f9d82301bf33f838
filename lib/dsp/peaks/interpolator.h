// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pulses.h"

namespace gr::slm::dsp::peaks {

/*!
 * Interpolates a stream four times, both by the PAPR meter's short filter and by the ideal one.
 *
 * The two differ in what they make of content near half the sample rate, such as the jumps between
 * OFDM symbols, and that moves a peak by up to 0.4 dB. A radio's filter lies somewhere between
 * them, so the canceller holds both to its level.
 *
 * The difference comes from the long tails of the sinc, which the short filter's window w cuts off:
 *
 *     tails(t) = sin(pi t) sum_n (-1)^n x(n) (1 - w(t - n)) / (pi (t - n))
 *
 * That sum varies slowly, so it is computed at a quarter of the sample rate, where a long filter
 * costs little.
 */
class interpolator
{
public:
    //! How far the short filter reaches, in samples.
    static constexpr int kernel_reach = stream_interpolator::margin;

    //! How far the tails are followed, in samples.
    static constexpr int tail_reach = 256;

    //! The samples that it needs beyond those that it interpolates.
    static constexpr int lookahead = tail_reach + widest;

    //! \p capacity is the most samples that one call of run() asks for.
    explicit interpolator(int capacity);

    //! The impulse response of the short filter.
    const pulse& kernel() const { return d_kernel; }

    //! Forgets all samples, and starts with \p zeros samples of silence.
    void restart(int zeros);

    //! Takes samples, with zero in place of each one that is not finite.
    void append(const sample* x, int count);

    /*!
     * Interpolates the next \p count samples, a multiple of `widest`. Those that have not been
     * appended count as zero. \p points gets the result of the short filter, and \p knots the sum
     * in the tails at every fourth sample, up to and including the first of the next call.
     */
    void run(int count, planes points, planes knots);

private:
    stream_interpolator d_short_filter{ points_per_sample };
    pulse d_kernel;
    std::vector<float> d_tail_taps; //!< the half after the centre; the other is its negative
    plane_buffer d_samples;         //!< `lookahead` past samples, and then those to come
    plane_buffer d_edge;            //!< the content near half the sample rate, shifted to 0 Hz
    int d_filled = 0;
};

} // namespace gr::slm::dsp::peaks
