// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate_scorer.h"

namespace gr::slm::dsp {

/*!
 * Refuses a set whose candidates a receiver could not tell apart.
 *
 * Whole candidates must differ under any common phase. The subblocks of a per_subblock set share
 * one phase, and two shifts of a subblock must lie at least as far apart as two points of the
 * constellation, so that a wrong shift is no more likely than a wrong point.
 */
void check_distinguishable(const candidate_scorer& scorer,
                           const carrier_layout& layout,
                           const constellation& points);

//! Refuses a chained set whose symbol \p symbol could not be read without the one before it.
void check_joinable(const candidate_table& table,
                    const carrier_layout& layout,
                    const constellation& points,
                    int symbol);

} // namespace gr::slm::dsp
