// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/frame/frame_plan.h"

#include <gnuradio/slm/search_passes.h>

namespace gr::slm::dsp {

/*!
 * The mean power below full scale, in dB, at which under 1 symbol in 1,000 passes it. It aims
 * at a third of that share, which leaves room for the error of its estimate.
 *
 * No formula covers every set, layout and constellation, so this modulates seeded random symbols
 * for some hundredths of a second. Peaks are judged at \p oversample times the sample rate, where
 * the radio's interpolator sees them.
 */
double safe_backoff_db(const candidate_table& table,
                       const frame_plan& plan,
                       packet_mode mode,
                       int oversample,
                       int passes = default_passes);

//! The factor on the IFFT's output that puts the mean power \p backoff_db (0 to 100) below 1.
float scale_for_backoff(const frame_plan& plan, double backoff_db);

} // namespace gr::slm::dsp
