// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/io_signature.h>
#include <gnuradio/slm/candidate_set.h>

namespace gr::slm {

//! One port of \p per_carrier * N samples per item. Refuses a buffer above the memory limit.
gr::io_signature::sptr symbol_port(const candidate_set& candidates, int per_carrier = 1);

//! One port of U * J * N samples per item, likewise. It also refuses a per-subblock set.
gr::io_signature::sptr all_candidates_port(const candidate_set& candidates, int oversample);

} // namespace gr::slm
