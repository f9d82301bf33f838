// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/cancel_peaks.h>

namespace gr::slm {

/*!
 * \brief Holds the magnitude of any complex signal to a level, by peak cancellation.
 *
 * It interpolates the signal four times, and subtracts a pulse of the signal's own bandwidth at
 * each peak above the level. That adds some distortion inside the band and almost none outside it.
 * The receiver needs no change.
 *
 * The output has the length and alignment of the input, and tags stay on their samples. Samples
 * that are far from any peak, and those that are NaN or Inf, pass bit for bit.
 *
 * The block holds back up to 944 samples, or 11,024 for a bandwidth far below 0.4. It releases them
 * at the end of a burst, which a length tag or a tx_eob tag marks, and at the end of the stream.
 * Each burst is treated as if it had silence on either side. All methods are safe while running.
 *
 * Narrow bands need a long pulse. It reaches 29 samples over the mean width of the bands on either
 * side, or 2.3 over the narrowest if that is more, within 64 to 1,024 samples. The block then holds
 * back up to 28 times that reach plus 272 samples, which is 2,064 for one wide band. A band
 * narrower than 0.0025 gets distortion up to 0.001 beyond its edges. Cutting a pulse at the abrupt
 * end of a burst spreads some of it, but much less than that end spreads the signal itself.
 *
 * A level more than about 20 dB below the mean power, or a signal far outside its stated bandwidth,
 * may leave peaks above the level and energy outside the band. The block then slows to about
 * 1 MS/s. With bands, such peaks never rise above those of the input. Magnitudes above 10^17 are
 * treated like Inf, and count as zero for their neighbours.
 */
class SLM_API peak_canceller : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<peak_canceller>;

    /*!
     * \param level the highest magnitude to let through (not in dB)
     * \param bandwidth the share of the sample rate that the signal occupies, centred on 0 Hz
     * \param len_tag_key the key of a tag that gives the length of each burst; empty for none
     * \param bands if there are any, they take the place of \p bandwidth, and the distortion stays
     *        inside them; they may lie anywhere, but must not overlap
     */
    static sptr make(double level,
                     double bandwidth,
                     const std::string& len_tag_key = "",
                     const band_list& bands = {});

    virtual double level() const = 0;

    //! The new level applies to the samples that have not been processed yet.
    virtual void set_level(double level) = 0;

    //! The error vector magnitude (EVM) added so far, in dB; minus infinity if nothing has changed.
    virtual double evm_db() const = 0;

    //! The number of peaks cancelled so far.
    virtual uint64_t peaks() const = 0;

    //! Starts evm_db() and peaks() afresh.
    virtual void reset_statistics() = 0;
};

} // namespace gr::slm
