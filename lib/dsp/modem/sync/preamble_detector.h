// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/frame/frame_plan.h"
#include "half_symbol_correlator.h"

namespace gr::slm::dsp {

//! A place where a burst may start.
struct preamble_hit {
    frame_kind format;
    int64_t start;         //!< to within about N/8 samples
    double fractional_cfo; //!< the carrier offset modulo 2, in carriers
    float correlation;     //!< from 0 to 1; about SNR / (1 + SNR) for a real preamble
};

/*!
 * Searches a stream for the preambles of both formats.
 *
 * Let c0, c1, ... be the half-symbol covariances at the start of successive symbols. A steady tone
 * adds the same amount to each, so both tests rest on differences:
 *
 *   - Format 1 has a large |c0|, which differs from the covariance of its first header symbol.
 *     What the symbols after it have in common is removed from c0 first.
 *   - Format 2 has the signs + - - +, so Re((c0 - c1) conj(c3 - c2)) is large. The product needs
 *     both halves of the preamble, and therefore has no side peaks one symbol away.
 *
 * A hit is reported once a window's length has passed without a stronger one.
 */
class preamble_detector
{
public:
    explicit preamble_detector(const frame_plan& plan);

    //! Appends the hits that \p samples complete.
    void search(const sample_history& samples, std::vector<preamble_hit>& hits);

    //! No later hit will start before this sample.
    int64_t searched() const;

private:
    //! The search for one format.
    struct cursor {
        int64_t index = 0; //!< of the next window to test
        std::optional<preamble_hit> best;
        double best_strength = 0;
    };

    template <class Test>
    void scan(cursor& at, int64_t end, Test test, std::vector<preamble_hit>& hits);

    void test_uncoded(cursor& at) const;
    void test_coded(cursor& at) const;
    void propose(cursor& at,
                 frame_kind format,
                 sample covariance,
                 double strength,
                 double squared_correlation) const;

    half_symbol_correlator d_correlator;
    int d_hold;
    std::array<int, 4> d_symbol_starts{}; //!< in windows from the start of the first symbol
    int d_uncoded_symbols;
    float d_uncoded_sign;    //!< -1 if the second half of its first word negates the first
    bool d_data_repeats;     //!< the layout makes the halves of every symbol alike
    float d_coded_threshold; //!< for the squared correlation
    std::array<cursor, frame_kinds> d_cursors;
};

} // namespace gr::slm::dsp
