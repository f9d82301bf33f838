// SPDX-License-Identifier: GPL-3.0-or-later

// Alone in its file, so that the kernels can be built for another CPU without GNU Radio.

#include "fft_plan.h"

#include <gnuradio/fft/fft.h>

std::mutex& gr::slm::dsp::planner_mutex() { return gr::fft::planner::mutex(); }
