// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/api.h>

#include <vector>

namespace gr::slm {

/*!
 * \brief Undoes an amplifier's compression and phase shift in advance, from a table of its curves.
 *
 * It goes last before the radio. An input of magnitude 1 asks for the highest output that the
 * amplifier reaches within full scale and the table, and the amplifier's output is proportional to
 * any input below that. Higher inputs are limited, and NaN and Inf count as zero. The output never
 * exceeds magnitude 1, and never drives the amplifier beyond the table or its highest output.
 * The correction has no memory.
 *
 * The correction is several times as wide as the signal. So give a signal that fills its sample
 * rate an interpolation of 4, and run the radio at four times the rate. The filter is flat to 0.45
 * of the input's rate, and keeps the signal within 0.5 of it.
 *
 * With interpolation, a burst of n samples becomes interpolation * n samples, with no delay. Length
 * tags are scaled, tx_eob stays on the last sample, and other tags stay at their time. The block
 * holds back up to 64 samples until a length tag, a tx_eob tag or the end of the stream ends the
 * burst. It smooths an abrupt start or end within the burst's outermost 16 samples.
 */
class SLM_API predistorter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<predistorter>;

    /*!
     * \param input_db the amplifier's input levels, in dB or dBm
     * \param output_db its output level for each of them
     * \param phase_deg its phase shift for each of them, in degrees; empty for none
     * \param full_scale_db the table's input for a sample of magnitude 1; that is 0 in a table from
     *        `gr_slm amplifier`
     * \param interpolation the output's sample rate over the input's, from 1 to 16
     * \param len_tag_key the key of a tag that gives the length of each burst; empty for none
     */
    static sptr make(const std::vector<double>& input_db,
                     const std::vector<double>& output_db,
                     const std::vector<double>& phase_deg = {},
                     double full_scale_db = default_full_scale_db,
                     int interpolation = default_interpolation,
                     const std::string& len_tag_key = default_len_tag_key);

    static constexpr double default_full_scale_db = 0;
    static constexpr int default_interpolation = 1;
    static constexpr const char* default_len_tag_key = "packet_length";

    //! The interpolation filter at the output's rate, as a Rational Resampler takes it.
    virtual std::vector<float> taps() const = 0;
};

//! What predistorter makes of \p samples, which must be oversampled already.
SLM_API std::vector<gr_complex>
predistort(const std::vector<gr_complex>& samples,
           const std::vector<double>& input_db,
           const std::vector<double>& output_db,
           const std::vector<double>& phase_deg = {},
           double full_scale_db = predistorter::default_full_scale_db);

} // namespace gr::slm
