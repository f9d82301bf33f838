// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band.h"
#include "constellation.h"

namespace gr::slm::dsp {

//! The bits of one OFDM symbol, as one SLM candidate sees them.
struct soft_symbol {
    //! log(P(1) / P(0)) for each bit, at the index bit * carriers + carrier.
    const float* llrs;
    int carriers;
    int bits;
    //! The negative log-likelihood of the candidate if every carrier holds its nearest point.
    float cost;
};

/*!
 * Writes the max-log likelihood ratios of \p count carriers, in the order of soft_symbol:
 *
 *     LLR_b = w (min over points x with bit b = 0 of |z - x|^2  -  the same for bit b = 1)
 *
 * \param points one of the modem's constellations, in which a point's index is its bits
 */
void demap(const complex_band& values,
           const real_band& weights,
           int count,
           const constellation& points,
           float* llrs);

//! Writes round(scale * llr), limited to the magnitude \p limit.
void quantise_llrs(const float* llrs, int count, float scale, int limit, int16_t* soft);

} // namespace gr::slm::dsp
