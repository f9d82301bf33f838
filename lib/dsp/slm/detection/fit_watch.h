// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/channel_front_end.h"

#include <string_view>

namespace gr::slm::dsp {

/*!
 * Notices when the symbols cannot show their index, and says why, once.
 *
 * Noise makes the best candidate fit badly too, so the watch needs a measure of the noise that does
 * not rest on the fit. No rotation changes a magnitude, and a channel changes it slowly. The noise
 * therefore shows in how the magnitudes of the pilots, or without any of the data, vary from symbol
 * to symbol. If they are steady and still nothing fits, the receiver has been told something wrong.
 *
 * A tracker that has been given no channel estimate makes the symbols fit in the end, but with some
 * carriers locked onto a rotated copy of the constellation. Its channel then jumps between them.
 *
 * The opposite fault is a fit that is too good. Symbols that have been through hard decisions lie
 * exactly on the constellation, so that all of them seem to be candidate 0.
 */
class fit_watch
{
public:
    fit_watch(int num_candidates, const carrier_layout& layout, const constellation& points);

    /*!
     * Takes the symbol that \p front has equalised.
     *
     * \param band the symbol as it was received, from its lowest carrier on
     * \param error its mean squared distance from the best candidate's nearest points
     * \param breaks_chain as in candidate_search; a delay makes each symbol name a wrong one
     */
    void
    observe(const channel_front_end& front, const sample* band, float error, bool breaks_chain);

    //! Declares that a channel estimate has been given.
    void note_estimate() { d_blind_symbols.reset(); }

    //! Takes whether all data carriers of a symbol hold exact points of the constellation.
    void observe_slicing(bool is_sliced);

    //! The warning if it has just become due, and otherwise nothing.
    std::string_view take_warning();

private:
    //! What the latest symbols that fit badly have in common.
    struct bad_run {
        int score = 0; //!< rises with each of them, and falls with each symbol that fits
        int symbols = 0;
        double error = 0;
        double changes = 0; //!< the number of changes of a magnitude, and their next two moments
        double change_sum = 0;
        double change_squares = 0;
    };

    void measure_changes(const std::vector<int>& carriers, const sample* band);
    bool is_more_than_noise() const;
    void warn(std::string_view warning);

    int d_num_candidates;
    int d_lowest;
    bool d_has_pilots;
    float d_measured_power;  //!< the mean power of the carriers whose magnitudes are measured
    double d_change_of_data; //!< the mean change that the data causes without any noise
    std::vector<float> d_magnitudes; //!< at each position, when it was last measured
    float d_burst_power = 0;
    std::optional<int> d_blind_symbols = 0; //!< that have fitted without any channel estimate
    bad_run d_run;
    int d_breaks = 0; //!< rises with each good fit that breaks the chain, and falls with any other
    double d_chance = 1; //!< that a transmitter chose candidate 0 so often in a row
    std::string_view d_warning;
    bool d_has_warned = false;
};

} // namespace gr::slm::dsp
