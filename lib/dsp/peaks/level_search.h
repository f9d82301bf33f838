// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>

namespace gr::slm::dsp {

/*!
 * The lowest level, to 0.002 dB, at which \p evm_db_at gives no more than \p evm_db.
 *
 * The search moves from \p guess in steps of \p step_db until it has passed that level, and then
 * bisects. It takes at most \p most_steps, and returns the level there if that is not enough.
 */
double lowest_level(double evm_db,
                    double guess,
                    double step_db,
                    int most_steps,
                    const std::function<double(double)>& evm_db_at);

} // namespace gr::slm::dsp
