// SPDX-License-Identifier: GPL-3.0-or-later

#include "fft_plan.h"

#include <fftw3.h>

#include <algorithm>
#include <stdexcept>

namespace gr::slm::dsp {

namespace {
//! Beyond this length, measuring a plan takes seconds.
constexpr int longest_measured = 4096;
} // namespace

fft_plan::fft_plan(int length, direction sign, int batch)
    : d_in(static_cast<size_t>(length) * batch), d_out(d_in.size())
{
    const std::scoped_lock lock(planner_mutex());
    // This must precede the first plan in the process. Otherwise FFTW sets up other solvers than
    // the stock FFT blocks expect, and they can no longer read their stored wisdom.
    if (fftwf_init_threads() != 0) {
        // The thread count is global, and a stock FFT block may have left it raised.
        fftwf_plan_with_nthreads(1);
    }
    d_plan = fftwf_plan_many_dft(1,
                                 &length,
                                 batch,
                                 reinterpret_cast<fftwf_complex*>(d_in.data()),
                                 nullptr,
                                 batch,
                                 1,
                                 reinterpret_cast<fftwf_complex*>(d_out.data()),
                                 nullptr,
                                 1,
                                 length,
                                 sign,
                                 length <= longest_measured ? FFTW_MEASURE : FFTW_ESTIMATE);
    if (d_plan == nullptr) {
        throw std::runtime_error("FFTW could not plan a transform");
    }
    std::fill(d_in.begin(), d_in.end(), 0);
}

fft_plan::~fft_plan()
{
    const std::scoped_lock lock(planner_mutex());
    fftwf_destroy_plan(d_plan);
}

void fft_plan::execute() { fftwf_execute(d_plan); }

} // namespace gr::slm::dsp
