// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/api.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::slm {

/*!
 * \brief Measures PAPR and its CCDF on a signal that passes through unchanged.
 *
 * Each fft_len samples give one value: their peak power over their own mean power. Those that are
 * all zero or not finite are left out. The output may stay unconnected.
 *
 * In a stream, only bursts are measured, and each starts a new window of fft_len samples. The meter
 * learns the level of the gaps as it goes, so a value comes 1024 samples late, or when the
 * flowgraph stops. Noise before the first burst is forgotten when that burst comes. A signal that
 * is turned down looks like a gap, so call reset() after changing its level.
 *
 * The message port "ccdf" sends a PDU of floats, which are ccdf(), with "count", "papr_db",
 * "mean_papr_db" and "max_papr_db" as metadata. All methods are safe while running, and those in dB
 * give NaN before the first value.
 */
class SLM_API papr_meter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<papr_meter>;

    /*!
     * \param fft_len the samples behind one value, from 8 to 65536
     * \param oversample peaks are sought at J times the sample rate: 1, 2, 4 or 8
     * \param vector_input items are OFDM symbols with no prefix, rather than samples
     * \param report_every a message follows this many values; 0 for none
     */
    static sptr
    make(int fft_len = 64, int oversample = 4, bool vector_input = true, int report_every = 1000);

    /*!
     * As above. With \p silence_db, from 3 to 200, the silence of a stream is whatever lies that
     * far below its highest short-term power so far.
     */
    static sptr make(int fft_len,
                     int oversample,
                     bool vector_input,
                     int report_every,
                     std::optional<double> silence_db);

    //! How many values there have been.
    virtual uint64_t count() const = 0;

    //! The latest value.
    virtual float papr_db() const = 0;
    virtual float mean_papr_db() const = 0;
    virtual float max_papr_db() const = 0;

    //! The PAPR that a share of \p probability of the values exceeds, to 0.01 dB.
    virtual float papr_db_at(double probability) const = 0;

    //! 0 to 16 dB in steps of 0.1.
    static std::vector<float> levels_db();

    //! The share of the values above each of levels_db().
    virtual std::vector<float> ccdf() const = 0;

    //! Forgets all values, and the levels of a stream's bursts and gaps.
    virtual void reset() = 0;
};

//! How many samples peak_envelope() uses up at either end.
constexpr int envelope_margin = 16;

/*!
 * The largest power from each sample up to the next, at \p oversample times the sample rate, as
 * papr_meter sees a stream. It covers all but envelope_margin samples at either end.
 */
SLM_API std::vector<float>
peak_envelope(const gr_complex* samples, size_t count, int oversample = 4);

} // namespace gr::slm
