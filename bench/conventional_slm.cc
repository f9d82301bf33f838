// SPDX-License-Identifier: GPL-3.0-or-later

#include "conventional_slm.h"

#include <fftw3.h>
#include <volk/volk.h>

#include <algorithm>
#include <limits>

namespace gr::slm::bench {

namespace {
fftwf_complex* for_fftw(dsp::aligned_vector<sample>& x)
{
    return reinterpret_cast<fftwf_complex*>(x.data());
}
} // namespace

conventional_slm::conventional_slm(const dsp::candidate_table& table, int oversample)
    : d_fft_len(table.fft_len()),
      d_oversample(oversample),
      d_rotations(table.num_candidates()),
      d_padded(static_cast<size_t>(oversample) * d_fft_len),
      d_trial(d_padded.size()),
      d_best(d_padded.size()),
      d_powers(d_padded.size()),
      d_plan(fftwf_plan_dft_1d(oversample * d_fft_len,
                               for_fftw(d_padded),
                               for_fftw(d_trial),
                               FFTW_BACKWARD,
                               FFTW_MEASURE))
{
    std::fill(d_padded.begin(), d_padded.end(), 0);
    for (int j = 0; j < table.num_candidates(); j++) {
        for (int bin = 0; bin < d_fft_len; bin++) {
            d_rotations[j].push_back(table.rotation(j, bin));
        }
    }
}

conventional_slm::~conventional_slm() { fftwf_destroy_plan(d_plan); }

int conventional_slm::modulate(const sample* symbol, sample* out)
{
    const int half = d_fft_len / 2;
    const int length = d_oversample * d_fft_len;
    sample* negative = &d_padded[length - half];
    float lowest = std::numeric_limits<float>::infinity();
    int best = 0;
    for (int j = 0; j < static_cast<int>(d_rotations.size()); j++) {
        if (j == 0) {
            std::copy_n(symbol + half, half, d_padded.data());
            std::copy_n(symbol, half, negative);
        } else {
            volk_32fc_x2_multiply_32fc(d_padded.data(), symbol + half, d_rotations[j].data(), half);
            volk_32fc_x2_multiply_32fc(negative, symbol, d_rotations[j].data() + half, half);
        }
        fftwf_execute_dft(d_plan, for_fftw(d_padded), for_fftw(d_trial));
        volk_32fc_magnitude_squared_32f(d_powers.data(), d_trial.data(), length);
        uint32_t peak = 0;
        volk_32f_index_max_32u(&peak, d_powers.data(), length);
        if (d_powers[peak] < lowest) {
            lowest = d_powers[peak];
            best = j;
            d_trial.swap(d_best);
        }
    }
    if (d_oversample == 1) {
        std::copy(d_best.begin(), d_best.end(), out);
        return best;
    }
    for (ptrdiff_t n = 0; n < d_fft_len; n++) {
        out[n] = d_best[n * d_oversample];
    }
    return best;
}

} // namespace gr::slm::bench
