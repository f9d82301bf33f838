// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_plan.h"
#include "preamble_detector.h"
#include "symbol_reader.h"

namespace gr::slm::dsp {

//! Measures a burst's carrier offset, timing and channel on its sync words.
class preamble_estimator
{
public:
    //! \p plan must outlive the estimator.
    explicit preamble_estimator(const frame_plan& plan);

    /*!
     * Tunes \p reader, and returns where the FFT window of the first sync word starts. That is at
     * most N before the hit, and at most cp_len + N/2 after it.
     */
    int64_t acquire(const sample_history& samples, const preamble_hit& hit, symbol_reader& reader);

    //! The N taps at the last sync word, DC first.
    const sample* channel() const { return d_channel.data(); }

private:
    //! The carriers of both words, DC first. Without a second word, zeros stand for it.
    struct word_pair {
        std::vector<sample> first;
        std::vector<sample> second;
    };

    void
    read_words(const sample_history& samples, int64_t window, double offset, symbol_reader& reader);
    double fractional_offset(std::complex<double> covariance) const;
    sample signature(const word_pair& words, int bin) const;
    int even_offset();
    void measure_channel();
    int window_error();
    void fill_gaps();

    const frame_plan& d_plan;
    const int d_fft_len;
    word_pair d_sent;
    word_pair d_received;
    bool d_words_overlap = false;  //!< the second uses most of the first's carriers too
    std::vector<int> d_first_bins; //!< those that the first word uses
    std::vector<int> d_measured;   //!< the signed carriers that some word uses, rising
    std::vector<int> d_unmeasured; //!< those in use that no word covers
    std::vector<float> d_taper;    //!< a Hann window over d_measured
    std::vector<sample> d_signatures;
    std::vector<sample> d_channel;
    fft_plan d_to_delays;
};

} // namespace gr::slm::dsp
