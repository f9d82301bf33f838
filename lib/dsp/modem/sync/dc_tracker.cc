// SPDX-License-Identifier: GPL-3.0-or-later

#include "dc_tracker.h"

namespace gr::slm::dsp {

namespace {

//! The carriers on either side that are examined. Three carriers hold over 85% of the offset.
constexpr int reach = 1;

//! Once the estimate and the gain have settled, every fourth symbol is enough, which saves the
//! receiver 3% of its time.
constexpr int settling_symbols = 8;
constexpr int settled_interval = 4;

//! A gain that has moved by more than this share since the preamble has not settled.
constexpr double steady_range = 0.2;

//! The variance grows by this factor per symbol, which lets the filter follow a slow drift.
constexpr double variance_growth = 1.005;

} // namespace

void dc_tracker::update(const sample* carriers,
                        int64_t window,
                        const blind_equalizer& equalizer,
                        symbol_reader& reader)
{
    // The level has already moved on to the next symbol.
    const level_tracker& level = equalizer.front_end().level();
    d_variance *= variance_growth;
    const bool is_steady = level.rate() == 0 && std::abs(level.scale() - 1) < steady_range;
    if (++d_symbols > settling_symbols && d_symbols % settled_interval != 0 && is_steady) {
        return;
    }
    const double scale = level.scale() * std::exp(level.rate());
    std::complex<double> score;
    double information = 0;
    for (int n = -reach; n <= reach; n++) {
        const int position = reader.near_dc(n);
        const int carrier = position - equalizer.layout().fft_len() / 2;
        const std::complex<double> pattern = reader.dc_pattern()[position];
        const std::complex<double> residual = carriers[position] * equalizer.unexplained(carrier);
        const double precision = scale * scale / equalizer.noise(carrier);
        score += residual * std::conj(pattern) * precision;
        information += std::norm(pattern) * precision;
    }
    d_variance /= 1 + d_variance * information;
    reader.set_dc(reader.dc() + sample(score * d_variance) * std::conj(reader.rotation_at(window)));
    // An offset that arises before a gain control changes with the gain, and one after it does not.
    // A faint one is mostly an error of the estimate, which must not outgrow a falling signal.
    d_variance += std::norm(reader.dc()) * level.rate() * level.rate();
    if (d_faint && level.rate() < 0) {
        reader.set_dc(reader.dc() * static_cast<float>(std::exp(level.rate())));
    }
}

} // namespace gr::slm::dsp
