// SPDX-License-Identifier: GPL-3.0-or-later

#include "dc_tracker.h"

namespace gr::slm::dsp {

namespace {

//! The carriers on either side that are examined. Three carriers hold over 85% of the offset.
constexpr int reach = 1;

//! A residual above this multiple of the noise counts for less. A transmitter's carrier leakage is
//! one.
constexpr double outlier_factor = 3;

//! Once the estimate has settled, looking at every fourth symbol is enough and saves time.
constexpr int settling_symbols = 8;
constexpr int settled_interval = 4;

//! The variance grows by this factor per update, which lets the filter follow a slow drift.
constexpr double variance_growth = 1.02;

} // namespace

void dc_tracker::update(const sample* carriers,
                        int64_t window,
                        const blind_equalizer& equalizer,
                        symbol_reader& reader)
{
    if (++d_symbols > settling_symbols && d_symbols % settled_interval != 0) {
        return;
    }
    std::complex<double> score;
    double information = 0;
    for (int n = -reach; n <= reach; n++) {
        const int position = reader.near_dc(n);
        const int carrier = position - equalizer.layout().fft_len() / 2;
        const std::complex<double> pattern = reader.dc_pattern()[position];
        const std::complex<double> residual = carriers[position] * equalizer.unexplained(carrier);
        const double precision =
            1 / std::max<double>(equalizer.noise(carrier), std::norm(residual) / outlier_factor);
        score += residual * std::conj(pattern) * precision;
        information += std::norm(pattern) * precision;
    }
    d_variance *= variance_growth / (1 + d_variance * information);
    reader.set_dc(reader.dc() + sample(score * d_variance) * std::conj(reader.rotation_at(window)));
}

} // namespace gr::slm::dsp
