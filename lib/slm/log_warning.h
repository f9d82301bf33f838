// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/detection/vector_equalizer.h"

#include <gnuradio/logger.h>

namespace gr::slm {

//! Logs the warning of \p detector, if one has become due.
inline void log_warning(dsp::vector_equalizer& detector, gr::logger& logger)
{
    if (const std::string_view warning = detector.take_warning(); !warning.empty()) {
        logger.warn("{:s}", warning);
    }
}

} // namespace gr::slm
