// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>

namespace gr::slm::dsp {

/*!
 * The lowest level, to 0.002 dB, at which \p figure_at gives no more than \p limit. The first level
 * whose figure is less than \p slack below the limit will do as well.
 *
 * The search moves \p step_db from \p guess, doubles that distance until it has passed the level,
 * and then bisects. It goes no further than \p reach_db, and returns the level there if it must.
 */
double lowest_level(const std::function<double(double)>& figure_at,
                    double limit,
                    double guess,
                    double step_db,
                    double reach_db,
                    double slack = 0);

} // namespace gr::slm::dsp
