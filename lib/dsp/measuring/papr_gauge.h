// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_windows.h"
#include "level_survey.h"

namespace gr::slm::dsp {

//! The PAPR in dB of one OFDM symbol with no prefix; NaN if it is silent or not finite.
float symbol_papr_db(symbol_interpolator& interpolator, const sample* symbol, int fft_len);

/*!
 * Measures the PAPR of the bursts of a live stream in windows, each against its own mean power.
 * It learns the level of the gaps as it goes.
 */
class papr_gauge
{
public:
    //! A value comes this many samples after its window, which is the time to recognise a gap.
    static constexpr size_t delay = 1024;

    papr_gauge(int window, int oversample, std::optional<double> silence_db);

    /*!
     * Appends a value in dB for each window that is complete. Returns true if the values up to
     * now have turned out to include silence; then it has cleared \p papr_db first.
     */
    bool push(const sample* samples, size_t count, std::vector<float>& papr_db);

    //! Appends the values that are still delayed, at the end of the stream.
    void finish(std::vector<float>& papr_db);

    //! Forgets the levels, and the samples of an incomplete window too if \p new_stream.
    void restart(bool new_stream);

private:
    bool update_rule();
    burst_windows::receiver collect(std::vector<float>& papr_db);

    int d_window;
    int d_oversample;
    std::optional<double> d_silence_db;
    level_survey d_survey;
    burst_windows d_windows;
    uint64_t d_position = 0;
    bool d_sees_gaps = false; //!< the present rule comes from the level of noisy gaps

    //! The mean powers of the windows that have given values.
    struct {
        double count = 0;
        double sum_db = 0;
        double weakest_db = std::numeric_limits<double>::infinity();
    } d_measured;
};

} // namespace gr::slm::dsp
