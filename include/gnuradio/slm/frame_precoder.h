// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/precode.h>

namespace gr::slm {

/*!
 * \brief Lowers the peaks of OFDM frames for a receiver that stays as it is.
 *
 * The block goes between the cyclic prefixer and the radio. It rotates each carrier by one phase
 * for a whole frame, sync words included, and chooses the phases that give the lowest peak. That
 * adds no distortion, and the receiver takes the rotation for a part of the channel. So each frame
 * must carry its own channel reference, and the receiver must not smooth its estimate across
 * carriers. The block cannot check either.
 *
 * As many samples come out as go in, and tags stay on their samples. A frame comes out as soon as
 * it is whole, and may have zeros at either end. Its peak never rises, and a real frame stays real.
 *
 * A receiver that correlates with a stored preamble, or adds up its pilots before it equalizes,
 * needs limits. For IEEE 802.11a/g/p, give a rolloff of 2, a max_phase of pi / 4, and the fixed
 * carriers -21, -7, 7 and 21.
 *
 * These go out unrotated, with one warning for each kind: samples outside any frame, and a frame
 * that lacks the stated prefixes, is cut short, holds NaN or Inf, or has over 4,194,304 samples.
 * With a level, none of them exceeds it, and samples outside frames are never amplified.
 */
class SLM_API frame_precoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_precoder>;

    /*!
     * \param fft_len the FFT length, which need not be a power of two
     * \param cp_len the length of the cyclic prefix, at least 1
     * \param len_tag_key the key of the tag that gives each frame's length in samples
     * \param rolloff the rolloff of the cyclic prefixer
     * \param level if given, each frame is scaled so that its peak, interpolated by 4, is this
     *        magnitude (not in dB); 0.95 leaves a radio's own filters room below full scale
     * \param max_phase if given, no carrier is rotated by more than this many radians
     * \param fixed_carriers the carriers that are not rotated, counted from DC
     * \param iterations the length of the search; more of them take longer and give lower peaks
     * \param nthreads the number of frames that are worked on at once; the output stays the same
     */
    static sptr make(int fft_len,
                     int cp_len,
                     const std::string& len_tag_key = "packet_length",
                     int rolloff = 0,
                     std::optional<double> level = std::nullopt,
                     std::optional<double> max_phase = std::nullopt,
                     const std::vector<int>& fixed_carriers = {},
                     int iterations = default_precoder_iterations,
                     int nthreads = 1);

    virtual std::optional<double> level() const = 0;

    //! The new level applies to the frames that are not whole yet. This is safe while running.
    virtual void set_level(std::optional<double> level) = 0;
};

} // namespace gr::slm
