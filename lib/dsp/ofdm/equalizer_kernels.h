// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band.h"
#include "constellation.h"
#include "level_tracker.h"
#include "phase_tracker.h"

//! \file The steps of channel_front_end that work on all carriers at once.

namespace gr::slm::dsp {

//! One symbol on its way through the equalizer, in the order in which the arrays are filled.
struct symbol_arrays {
    explicit symbol_arrays(int span);

    real_band used;      //!< 1 on this symbol's pilots and data
    real_band is_pilot;  //!< 1 on its pilots
    complex_band pilots; //!< their values

    real_band gains;        //!< |H|^2
    real_band weights;      //!< |H|^2 / (noise power), or 0 where the value is not to be trusted
    complex_band equalized; //!< Y / H, without the predicted phase

    complex_band derotated; //!< the same without the candidate's rotation and common phase
    complex_band decisions; //!< the mean of what was sent, given that value
    real_band powers;       //!< the mean power of what was sent
    real_band residuals;    //!< the mean of |Y - H X|^2

    complex_band innovation; //!< the measured channel minus the predicted one
};

//! Sums over the carriers in use.
struct symbol_energy {
    float received = 0;
    float expected = 0; //!< from the channel and the constellation, without noise
};

/*!
 * Fills gains, weights and equalized.
 *
 * \param received the band of the symbol, padded to whole vectors
 * \param scale multiplies what was received
 * \param data_power the mean power of the constellation
 */
symbol_energy divide_by_channel(const sample* received,
                                float scale,
                                float data_power,
                                const complex_band& taps,
                                phase_line drift,
                                const real_band& precisions,
                                symbol_arrays& symbol);

//! Fills derotated.
void derotate(const complex_band& undo, const sample& correction, symbol_arrays& symbol);

struct decision_sums {
    float signal;   //!< the sum of |H X|^2 over the trusted carriers
    float residual; //!< that of |Y - H X|^2
    float count;
};

//! Fills decisions, powers and residuals.
decision_sums decide_softly(const constellation& points, symbol_arrays& symbol);

struct tracking_evidence {
    phase_evidence phase; //!< with carriers counted from \p centre
    level_evidence level;
    float worth; //!< the information as a share of what known data would give
};

//! Fills innovation. Carriers count by their \p precisions, which may be newer than the weights.
tracking_evidence gather_evidence(const constellation& points,
                                  const complex_band& taps,
                                  const real_band& precisions,
                                  float noise_floor,
                                  float centre,
                                  symbol_arrays& symbol);

//! Takes \p gain times the \p taps out of innovation.
void remove_gain(const complex_band& taps, float gain, symbol_arrays& symbol);

} // namespace gr::slm::dsp
