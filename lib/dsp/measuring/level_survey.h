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
 *
 * No span counts as weaker than a tenth of the weakest sample that is not zero, which is about the
 * rounding noise of a converter. That makes zeros, and noise below a converter's last bit, a level
 * like any other.
 *
 * There are gaps if the histograms show a steady lower level, with next to nothing between it and
 * the rest. If a DC offset hides that level, they are taken without the offset. The threshold lies
 * halfway between the levels in dB, but within 6 dB of the lower one, so that weak bursts count
 * too. It is never more than 20 dB below the weakest bursts, so that a filter's ringing does not.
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

    //! With \p silence_db, the threshold lies that far below the power of the strongest spans.
    silence_rule rule(std::optional<double> silence_db) const;

private:
    static constexpr int scales = 5;
    using histograms = std::array<power_histogram, scales>;

    struct span_sums {
        std::complex<double> sum;
        double energy = 0;
        double count = 0;

        void add(const span_sums& other);
    };

    void end_span();
    void add_span(span_sums span);
    std::complex<double> offset() const { return d_total.sum / std::max(d_total.count, 1.0); }

    histograms d_powers;
    histograms d_powers_without_dc;
    std::array<span_sums, scales> d_open;
    std::array<int, scales> d_missing = { shortest_gap, 4, 4, 4, 4 }; //!< samples, then spans
    splitmix d_random{ 0 };
    span_sums d_total;
    double d_smallest = HUGE_VAL; //!< the lowest power of a sample that is not zero
    int d_held_zero_spans = 0;    //!< they count only if the signal goes on after them
    double d_energy = 0;
    bool d_news = false;
};

} // namespace gr::slm::dsp
