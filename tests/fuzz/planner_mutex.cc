// SPDX-License-Identifier: GPL-3.0-or-later

// Stands in for GNU Radio's lock, which the fuzzers go without.

#include "dsp/fft_plan.h"

std::mutex& gr::slm::dsp::planner_mutex()
{
    static std::mutex mutex;
    return mutex;
}
