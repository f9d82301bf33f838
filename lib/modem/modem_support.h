// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>
#include <gnuradio/slm/frame_format.h>

#include <fstream>

//! \file What the blocks ofdm_tx and ofdm_rx share.

namespace gr::slm {

//! Logs a hint if a large FFT has been left with the carriers of the 64-point one.
void hint_at_wider_carriers(gr::logger& logger, int fft_len, const frame_options& options);

//! One of the files that debug_log asks for. It does nothing unless it is \p enabled.
class debug_file
{
public:
    debug_file(bool enabled, const char* name);

    template <class T>
    void write(const std::vector<T>& items)
    {
        if (d_file.is_open()) {
            d_file.write(reinterpret_cast<const char*>(items.data()),
                         static_cast<std::streamsize>(items.size() * sizeof(T)));
            d_file.flush();
        }
    }

private:
    std::ofstream d_file;
};

} // namespace gr::slm
