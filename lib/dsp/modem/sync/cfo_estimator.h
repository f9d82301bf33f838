// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft_plan.h"
#include "dsp/modem/frame/frame_plan.h"

namespace gr::slm::dsp {

/*!
 * Measures the carrier frequency offset (CFO) on the carriers of a preamble.
 *
 * Where two words share their carriers, the product conj(Y_a(k)) Y_b(k) no longer depends on the
 * channel's phase or on the timing. It equals the known product of the two words, shifted by the
 * whole carriers of the offset and rotated by the rest. A preamble without such a pair uses the
 * product of neighbouring carriers in its first word, which shows the shift alone.
 */
class cfo_estimator
{
public:
    cfo_estimator(const frame_plan& plan, frame_kind format);

    //! The even number of carriers by which \p words lie too high.
    int integer_cfo(const value_lists& words);

    //! Whether fine_cfo() can work on this preamble.
    bool has_word_pairs() const { return d_pairs.front().shift == 0; }

    /*!
     * The small offset, in carriers, that is left in \p words.
     *
     * \param weights how much each of the N carriers counts; with null, strong ones are limited
     */
    double fine_cfo(const value_lists& words, const float* weights);

private:
    struct word_pair {
        int first;
        int second;
        int shift;                    //!< the carriers between the two factors
        std::vector<int> positions;   //!< where the known product is not zero
        std::vector<sample> expected; //!< its conjugate there
        std::vector<sample> spectrum; //!< the conjugate of its FFT
    };

    void add_pair(const value_lists& sent, int first, int second, int shift);
    void multiply_words(const value_lists& words, const word_pair& pair);
    void limit_products(size_t carriers);

    int d_fft_len;
    double d_radians_per_symbol;    //!< for an offset of one carrier
    std::vector<word_pair> d_pairs; //!< the closest in time first
    std::vector<float> d_matches;
    fft_plan d_forward; //!< its input holds the products
    fft_plan d_inverse;
};

} // namespace gr::slm::dsp
