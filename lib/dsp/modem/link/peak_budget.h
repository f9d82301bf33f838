// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/frame/frame_plan.h"

namespace gr::slm::dsp {

//! How peak cancellation spends a budget of distortion on the bursts of one mode.
struct peak_budget {
    double evm_db;
    //! The level of the canceller, over the root-mean-square magnitude of a burst.
    double level;
    //! Cancellation shrinks the data symbols, so prefixer::boost adds this share of them first.
    double boost;
    //! The factor on the whole burst that restores the rest of its mean power.
    double gain;

    //! The mean power below full scale, in dB, that keeps the interpolated signal within it.
    double backoff_db(int tail, double bandwidth) const;
};

//! The budget in dB that \p options give \p mode, if any. Refuses a value that makes no sense.
std::optional<double> evm_budget_db(const modem_options& options, packet_mode mode);

//! The share of the sample rate, centred on 0 Hz, that the carriers of \p plan occupy.
double occupied_bandwidth(const frame_plan& plan);

//! The burst of a one-byte packet, in which the preamble counts the most.
struct shortest_burst {
    const std::vector<sample>& preamble; //!< in the time domain, without prefixes
    int symbols;                         //!< with those of the preamble
};

/*!
 * Finds the lowest level that adds no more than \p evm_db to the payload of a burst, or to the
 * \p shortest burst as a whole. The second limit matters where a notch or a user's own sync word
 * gives the preamble high peaks.
 *
 * It cancels the peaks of seeded random symbols, which takes some hundredths of a second.
 */
peak_budget plan_peak_budget(const candidate_table& table,
                             const frame_plan& plan,
                             const modem_options& options,
                             const shortest_burst& shortest,
                             int bits,
                             double evm_db);

} // namespace gr::slm::dsp
