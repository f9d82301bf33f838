// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <optional>
#include <vector>

namespace gr::slm {

constexpr int default_precoder_iterations = 16;

/*!
 * \brief What frame_precoder makes of \p samples as one frame.
 *
 * The other arguments are those of frame_precoder. A frame that cannot be precoded comes back
 * unrotated, and a warning in GNU Radio's log says why.
 */
SLM_API std::vector<gr_complex> precode(std::vector<gr_complex> samples,
                                        int fft_len,
                                        int cp_len,
                                        int rolloff = 0,
                                        std::optional<double> level = std::nullopt,
                                        std::optional<double> max_phase = std::nullopt,
                                        const std::vector<int>& fixed_carriers = {},
                                        int iterations = default_precoder_iterations);

} // namespace gr::slm
