// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/carriers.h>

#include "carrier_layout.h"
#include "dsp/checks.h"

namespace gr::slm::carriers {

namespace {

//! The 127 signs of IEEE 802.11a's pilots: x^7 + x^4 + 1, started with all ones.
std::vector<float> pilot_polarities()
{
    std::vector<float> signs;
    for (int n = 0, state = 0x7f; n < 127; n++) {
        const int bit = (state >> 6 ^ state >> 3) & 1;
        state = (state << 1 | bit) & 0x7f;
        signs.push_back(bit == 0 ? 1 : -1);
    }
    return signs;
}

} // namespace

layout wifi(int fft_len)
{
    const int edge = 26 * dsp::check_range("fft_len", fft_len, 1, dsp::max_fft_len) / 64;
    std::vector<int> data;
    std::vector<int> pilots;
    for (int carrier = -edge; carrier <= edge; carrier++) {
        if (carrier != 0) {
            (dsp::wrap(carrier, 14) == 7 ? pilots : data).push_back(carrier);
        }
    }
    // The Rudin-Shapiro sequence starts with the standard's 1, 1, 1, -1, and has a low peak at
    // any length.
    pilot_lists values;
    for (const float polarity : pilot_polarities()) {
        std::vector<gr_complex>& row = values.emplace_back();
        for (int n = 0; n < static_cast<int>(pilots.size()); n++) {
            row.emplace_back(polarity * dsp::rudin_shapiro(n));
        }
    }
    return { { data }, { pilots }, values };
}

layout full(int fft_len)
{
    std::vector<int> data(dsp::check_range("fft_len", fft_len, 1, dsp::max_fft_len));
    for (int n = 0; n < fft_len; n++) {
        data[n] = n - fft_len / 2;
    }
    return { { data }, carrier_lists(1), pilot_lists(1) };
}

} // namespace gr::slm::carriers
