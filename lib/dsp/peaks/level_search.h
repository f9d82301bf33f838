// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>

namespace gr::slm::dsp {

/*!
 * The lowest level, to 0.002 dB, at which \p evm_db_at gives no more than \p evm_db.
 *
 * \p rms is the signal's root-mean-square magnitude. The search stops 40 dB below it.
 */
double lowest_level(double evm_db, double rms, const std::function<double(double)>& evm_db_at);

} // namespace gr::slm::dsp
