// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::slm {

//! How often the search of a per_subblock set visits each subblock, by default and at most.
constexpr int default_passes = 2;
constexpr int max_passes = 100;

} // namespace gr::slm
