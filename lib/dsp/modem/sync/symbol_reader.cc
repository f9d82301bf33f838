// SPDX-License-Identifier: GPL-3.0-or-later

#include "symbol_reader.h"

#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

symbol_reader::symbol_reader(int fft_len, int cp_len)
    : d_fft_len(fft_len),
      d_half_prefix(cp_len / 2),
      d_symbol_len(fft_len + cp_len),
      d_mixer(fft_len),
      d_dc_pattern(fft_len),
      d_fft(fft_len, fft_plan::forward)
{
}

void symbol_reader::set_gain_rate(double gain_rate) { tune(d_offset, d_origin, d_gain, gain_rate); }

void symbol_reader::tune(double offset, int64_t origin, float gain, double gain_rate)
{
    d_origin = origin;
    if (offset == d_offset && gain == d_gain && gain_rate == d_gain_rate) {
        return;
    }
    d_offset = offset;
    d_gain = gain;
    d_gain_rate = gain_rate;
    d_dc_position = d_fft_len / 2 - static_cast<int>(std::lround(offset));
    // Half a revolution more per sample moves DC to the middle of the FFT's output.
    const double half_revolution = two_pi / 2;
    fill_ramp(-half_revolution * d_half_prefix,
              half_revolution - two_pi * offset / d_fft_len,
              d_mixer.data(),
              d_fft_len);
    const double step = std::exp(-gain_rate / d_symbol_len);
    double magnitude = gain * std::exp(gain_rate * (d_fft_len - 1) / (2 * d_symbol_len));
    for (sample& factor : d_mixer) {
        factor *= static_cast<float>(magnitude);
        magnitude *= step;
    }
    std::rotate_copy(d_mixer.begin(), d_mixer.begin() + d_half_prefix, d_mixer.end(), d_fft.in());
    d_fft.execute();
    std::copy_n(d_fft.out(), d_fft_len, d_dc_pattern.begin());
}

sample symbol_reader::rotation_at(int64_t start) const
{
    const double revolutions = -d_offset * static_cast<double>(start - d_origin) / d_fft_len;
    return std::polar(1.0F, static_cast<float>(two_pi * (revolutions - std::trunc(revolutions))));
}

void symbol_reader::read(const sample_history& samples, int64_t start, sample* out)
{
    const sample* window = samples.at(start);
    const sample rotation = rotation_at(start);
    const int rest = d_fft_len - d_half_prefix;
    mix(window + d_half_prefix, d_dc, &d_mixer[d_half_prefix], rotation, d_fft.in(), rest);
    mix(window, d_dc, d_mixer.data(), rotation, d_fft.in() + rest, d_half_prefix);
    d_fft.execute();
    std::copy_n(d_fft.out(), d_fft_len, out);
}

} // namespace gr::slm::dsp
