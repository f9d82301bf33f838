// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/frame/frame_plan.h"

namespace gr::slm::dsp {

/*!
 * Measures how the gain moves during a preamble, as it does behind automatic gain control.
 *
 * The level of a word is the mean of |Y / S|^2 over its carriers. The first and the last word are
 * compared on the K carriers that they share, so that the channel cancels. If their coherence is
 * rho, the logarithm of their ratio has the variance 2 (1 - rho^2) / K. A change that this could
 * explain is taken for none, so a steady gain costs no sensitivity.
 *
 * \param sent the words S
 * \param words the words Y
 * \param weights how much each of the N carriers counts
 * \param levels the logarithm of each word's amplitude, relative to their root mean square
 * \returns whether the gain moves; \p levels are all zero if it does not
 */
bool measure_gain(const value_lists& sent,
                  const value_lists& words,
                  const std::vector<float>& weights,
                  std::vector<double>& levels);

} // namespace gr::slm::dsp
