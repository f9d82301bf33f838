// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arguments.h"

#include <gnuradio/slm/modem_options.h>

namespace gr::slm::bindings {

//! The defaults, with each entry of \p given in place of the option of that name.
modem_options options_from(const py::dict& given);

//! The default of every option, by name.
py::dict default_options();

//! None means no code.
std::optional<std::string> code_rate_from(py::handle value);

} // namespace gr::slm::bindings
