// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>

namespace gr::slm {

/*!
 * Warns once if the symbols have been through an equalizer that makes hard decisions. They then lie
 * exactly on the constellation, so that every one of them seems to be candidate 0.
 */
class hard_decision_watch
{
public:
    explicit hard_decision_watch(int num_candidates) : d_num_candidates(num_candidates) {}

    void observe(bool is_sliced, gr::logger& logger)
    {
        if (d_chance < least_chance) {
            return;
        }
        d_chance = is_sliced ? d_chance / d_num_candidates : 1;
        if (d_chance < least_chance) {
            logger.warn("symbol after symbol lies exactly on the constellation, and so looks like "
                        "candidate 0. If they come from an equalizer that makes hard decisions, "
                        "such as ofdm_equalizer_simpledfe, the index cannot be found any more. "
                        "Remove that frame equalizer, and give this block equalize=True.");
        }
    }

private:
    static constexpr double least_chance = 1e-9;

    int d_num_candidates;
    double d_chance = 1; //!< that a transmitter chose candidate 0 so often in a row
};

} // namespace gr::slm
