// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft_plan.h"
#include "sample_history.h"

namespace gr::slm::dsp {

/*!
 * The receiver's FFT, which first removes the DC offset, the carrier offset and the change of gain
 * within the symbol. The last two would spread each carrier over its neighbours.
 *
 * The window is also rotated by half the cyclic prefix. The delays that cause no interference
 * between symbols then lie symmetrically around zero, from -cp_len/2 to cp_len/2.
 */
class symbol_reader
{
public:
    symbol_reader(int fft_len, int cp_len);

    /*!
     * \param offset the carrier offset in carriers
     * \param origin the sample at which its phase is zero
     * \param gain multiplies the carriers
     * \param gain_rate by how many nepers per symbol the gain of the samples rises
     */
    void tune(double offset, int64_t origin, float gain, double gain_rate);

    //! Changes the last argument of tune().
    void set_gain_rate(double gain_rate);

    double offset() const { return d_offset; }

    //! Writes the N carriers, with DC at N/2, of the window that starts at \p start.
    void read(const sample_history& samples, int64_t start, sample* out);

    //! The constant that read() subtracts from the samples.
    sample dc() const { return d_dc; }
    void set_dc(sample dc) { d_dc = dc; }

    //! The N carriers that a constant input of 1 gives, apart from the factor rotation_at().
    const std::vector<sample>& dc_pattern() const { return d_dc_pattern; }

    //! What removing the carrier offset multiplies a window by that starts at \p start.
    sample rotation_at(int64_t start) const;

    //! The position, from 0 to N - 1, of the \p n th carrier above the one nearest to the DC
    //! offset.
    int near_dc(int n) const { return wrap(d_dc_position + n, d_fft_len); }

private:
    int d_fft_len;
    int d_half_prefix;
    int d_symbol_len;
    float d_gain = 0;
    double d_gain_rate = 0;
    double d_offset = 0;
    int64_t d_origin = 0;
    int d_dc_position = 0;
    sample d_dc;
    std::vector<sample> d_mixer;
    std::vector<sample> d_dc_pattern;
    fft_plan d_fft;
};

} // namespace gr::slm::dsp
