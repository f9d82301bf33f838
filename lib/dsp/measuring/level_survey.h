// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/splitmix.h"
#include "power_histogram.h"
#include "silence_rule.h"

#include <optional>
#include <utility>

namespace gr::slm::dsp {

//! Refuses a value that silence_db cannot have.
std::optional<double> check_silence_db(std::optional<double> silence_db);

/*!
 * Finds the level of a signal's gaps, if it has any, in constant memory.
 *
 * It keeps histograms of the mean power over spans of about 32, 128, 512, 2048 and 8192 samples.
 * Short spans resolve short gaps. Long ones separate levels that are close, or that fluctuate
 * because the signal is narrow. The lengths vary at random, so that a periodic envelope, such as
 * that of two tones, does not fall into a few discrete levels.
 */
class level_survey
{
public:
    //! Leaves out spans that are not finite. The result does not depend on how the input is cut.
    void push(const sample* samples, size_t count);

    //! Whether a power that had seldom occurred has come since the last call.
    bool take_news() { return std::exchange(d_news, false); }

    //! The sum of all powers. It is not finite if any sample was not.
    double energy() const { return d_energy + d_open[0].energy; }

    //! With \p silence_db, the threshold lies that far below the strongest stretch.
    silence_rule rule(std::optional<double> silence_db) const;

private:
    static constexpr int scales = 5;
    static constexpr int scale_factor = 4;
    using histograms = std::array<power_histogram, scales>;

    struct span_sums {
        std::complex<double> sum;
        double energy = 0;
        int count = 0;

        void add(const span_sums& other);
    };

    struct found_gaps {
        level_pair levels;
        int span;
    };

    void end_span();
    void add_span(span_sums span);
    void note_strength(const span_sums& span);
    std::complex<double> offset() const;
    bool has_sparse_noise() const;
    bool zeros_are_the_gaps(const level_pair& levels) const;
    bool power_varies() const;
    silence_rule rule_below(double threshold_db) const;
    std::optional<found_gaps> find_gaps(const histograms& powers) const;
    static silence_rule rule_between(const found_gaps& gaps);

    histograms d_powers;
    histograms d_powers_without_dc;
    std::array<span_sums, scales> d_open;
    std::array<int, scales> d_missing = { shortest_gap, 4, 4, 4, 4 }; //!< samples, then spans
    splitmix d_random{ 0 };
    int d_zeros = 0;             //!< the samples of the open span that are zero
    int d_held_zero_spans = 0;   //!< they count only if the signal goes on after them
    uint64_t d_sparse_spans = 0; //!< nearly all zero, as is noise below a converter's last bit
    std::complex<double> d_sum;
    double d_count = 0;
    double d_energy = 0;
    span_sums d_stretch;
    std::array<double, 5> d_strongest{}; //!< rising; all but the first may be a start-up spike
    bool d_news = false;
};

} // namespace gr::slm::dsp
