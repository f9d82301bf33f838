// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem_support.h"

namespace gr::slm {

void hint_at_wider_carriers(gr::logger& logger, int fft_len, const frame_options& options)
{
    const carriers::layout narrow = carriers::wifi();
    const size_t used = narrow.occupied_carriers[0].size() + narrow.pilot_carriers[0].size();
    if (options.occupied_carriers == narrow.occupied_carriers &&
        2 * static_cast<int>(used) < fft_len) {
        logger.warn("fft_len is {0:d}, but the carriers are the {1:d} of a 64-point FFT, which "
                    "leave most of the band empty. To fill it, give both ends the carriers of "
                    "slm.carriers.wifi({0:d}).",
                    fft_len,
                    used);
    }
}

debug_file::debug_file(bool enabled, const char* name)
{
    if (enabled) {
        d_file.open(name, std::ios::binary);
        if (!d_file) {
            throw std::runtime_error(std::string("debug_log cannot write the file ") + name +
                                     "; run in a writable directory or turn debug_log off");
        }
    }
}

} // namespace gr::slm
