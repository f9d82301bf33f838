// SPDX-License-Identifier: GPL-3.0-or-later

#include "symbol_reader.h"

#include "dsp/vector_ops.h"

namespace gr::slm::dsp {

symbol_reader::symbol_reader(int fft_len)
    : d_fft_len(fft_len), d_mixer(fft_len), d_fft(fft_len, fft_plan::forward)
{
}

void symbol_reader::tune(double offset, int64_t origin)
{
    d_radians_a_sample = -two_pi * offset / d_fft_len;
    d_origin = origin;
    fill_ramp(0, d_radians_a_sample, d_mixer.data(), d_fft_len);
}

void symbol_reader::read(const sample_history& samples, int64_t start, sample* out)
{
    multiply(samples.at(start), d_mixer.data(), d_fft.in(), d_fft_len);
    d_fft.execute();
    const sample turn = phasor(d_radians_a_sample * static_cast<double>(start - d_origin));
    std::transform(
        d_fft.out(), d_fft.out() + d_fft_len, out, [turn](sample x) { return x * turn; });
}

} // namespace gr::slm::dsp
