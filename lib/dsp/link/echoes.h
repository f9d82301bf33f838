// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp {

struct echo_span {
    int first;
    int last;
};

/*!
 * The earliest and the latest path in an impulse \p response.
 *
 * Paths are taken strongest first, as long as they stand out from the noise and lie no more than
 * \p widest apart. The window with the most energy would follow the side lobes of a strong path
 * rather than a weak echo.
 */
echo_span find_echoes(const std::vector<sample>& response, int widest);

} // namespace gr::slm::dsp
