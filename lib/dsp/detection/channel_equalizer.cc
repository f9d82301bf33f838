// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel_equalizer.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

namespace gr::slm::dsp {

channel_equalizer::channel_equalizer(blind_detector detector, int fft_len, float alpha)
    : d_detector(std::move(detector)),
      d_memory(1 / check_range("alpha", alpha, 0.0F, 1.0F)),
      d_taps(fft_len),
      d_inverses(fft_len),
      d_powers(fft_len),
      d_symbols_seen(fft_len),
      d_divided(fft_len)
{
    start(0, nullptr);
}

void channel_equalizer::start(uint64_t symbol, const sample* taps)
{
    for (size_t n = 0; n < d_taps.size(); n++) {
        d_taps[n] = taps != nullptr ? taps[n] : 1;
    }
    std::fill(d_symbols_seen.begin(), d_symbols_seen.end(), 1);
    d_detector.start(symbol);
}

detection
channel_equalizer::equalize(const sample* symbol, const constellation& points, bool may_be_short)
{
    const auto fft_len = static_cast<int>(d_taps.size());
    invert(d_taps.data(), d_inverses.data(), d_powers.data(), fft_len);
    multiply(symbol, d_inverses.data(), d_divided.data(), fft_len);
    d_detector.set_weights(d_powers.data());
    const detection found = d_detector.detect(d_divided.data(), points, may_be_short);
    if (std::isfinite(d_memory)) {
        refine();
    }
    return found;
}

void channel_equalizer::refine()
{
    const std::vector<observation>& carriers = d_detector.carriers();
    const int known = d_detector.known();
    float energy = 0;
    for (int n = 0; n < known; n++) {
        energy += std::norm(carriers[n].expected);
    }
    if (energy == 0) {
        return;
    }
    const float unit = static_cast<float>(known) / energy;
    for (int n = 0; n < known; n++) {
        const observation& x = carriers[n];
        const int position = d_detector.position(x.carrier);
        float& seen = d_symbols_seen[position];
        seen = std::min(seen, std::max(d_memory - 1, 0.01F)) + std::norm(x.expected) * unit;
        const sample change = (x.value - x.expected) * std::conj(x.expected) * (unit / seen);
        d_taps[position] += d_taps[position] * change;
    }
}

void channel_equalizer::write_symbol(sample* out) const
{
    std::fill_n(out, d_taps.size(), 0);
    for (const observation& x : d_detector.carriers()) {
        out[d_detector.position(x.carrier)] = x.value;
    }
}

std::vector<sample> channel_equalizer::channel() const
{
    const int fft_len = static_cast<int>(d_taps.size());
    std::vector<sample> taps = d_taps;
    for (int bin = 0; bin < fft_len; bin++) {
        const int carrier = signed_carrier(bin, fft_len);
        taps[d_detector.position(carrier)] *= d_detector.drift(carrier);
    }
    return taps;
}

} // namespace gr::slm::dsp
