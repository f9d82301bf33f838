// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/precode.h>

#include "dsp/precoding/precoder_pool.h"

#include <gnuradio/logger.h>

namespace gr::slm {

std::vector<gr_complex> precode(std::vector<gr_complex> samples,
                                int fft_len,
                                int cp_len,
                                int rolloff,
                                std::optional<double> level,
                                std::optional<double> max_phase,
                                const std::vector<int>& fixed_carriers,
                                int iterations)
{
    const dsp::precoder_options options{
        { fft_len, cp_len, rolloff }, max_phase, fixed_carriers, iterations
    };
    for (const std::string& warning :
         dsp::precode_rows(samples.data(), 1, samples.size(), options, level, 1)) {
        gr::logger("precode").warn("{:s}", warning);
    }
    return samples;
}

} // namespace gr::slm
