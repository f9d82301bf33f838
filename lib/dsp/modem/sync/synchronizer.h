// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cfo_estimator.h"
#include "channel_estimator.h"
#include "motion_estimator.h"
#include "preamble_detector.h"
#include "symbol_reader.h"
#include "timing_estimator.h"

namespace gr::slm::dsp {

//! Takes a burst's carrier offset, timing, gain, DC offset and channel from its preamble.
class synchronizer
{
public:
    //! \p plan and \p smoothers must outlive the synchronizer.
    synchronizer(const frame_plan& plan, frame_kind format, smoother_bank& smoothers);

    /*!
     * Tunes \p reader, and returns where the FFT window of the first word starts. That is at most N
     * samples before the hit and at most cp_len + N/2 after it, or nowhere if there is no signal.
     */
    std::optional<int64_t>
    acquire(const sample_history& samples, const preamble_hit& hit, symbol_reader& reader);

    //! The results of the latest acquire().
    const channel_state& channel() const { return d_state; }
    double dc_variance() const { return d_dc_variance; }

private:
    //! Sums over the two halves of the first word, which were sent alike apart from their sign.
    struct half_symbol_sums {
        std::complex<double> covariance;
        double early_energy;
        double late_energy;
    };

    half_symbol_sums compare_halves(const sample_history& samples, sample dc) const;
    bool measure_level(const sample_history& samples, symbol_reader& reader);
    void tune_to_word(int w, double offset, symbol_reader& reader) const;
    void read_words(const sample_history& samples, double offset, symbol_reader& reader);

    //! Returns whether the window has moved.
    bool place_window(const preamble_hit& hit);

    void measure_gain_rates(const half_symbol_sums& first_word);
    void weigh_carriers();
    void refine_dc(symbol_reader& reader);

    const frame_plan& d_plan;
    channel_estimator d_channel;
    motion_estimator d_motion;
    cfo_estimator d_cfo;
    timing_estimator d_timing;
    channel_state d_state;

    int64_t d_window = 0;
    float d_gain = 1;
    std::vector<double> d_levels; //!< of each word, as in measure_gain()
    double d_dc_variance = 0;
    std::vector<double> d_rates; //!< their change per symbol within each word
    const value_lists& d_sent;
    value_lists d_words;
    value_lists d_dc_words; //!< what a constant input of 1 adds to them
    complex_band d_dc_taps;
    std::vector<float> d_weights;
};

} // namespace gr::slm::dsp
