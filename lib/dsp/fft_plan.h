// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "types.h"

#include <mutex>

struct fftwf_plan_s;

namespace gr::slm::dsp {

//! The lock that every user of FFTW's planner in this process must hold.
std::mutex& planner_mutex();

/*!
 * A batch of FFTW transforms with its own buffers, not normalised.
 *
 * Transform b reads in()[b + n * batch] and writes out()[b * length + n]. gr::fft::fft has no
 * batches, and rewrites the user's wisdom file for every plan.
 */
class fft_plan
{
public:
    enum direction { forward = -1, inverse = 1 };

    fft_plan(int length, direction sign, int batch = 1);
    ~fft_plan();
    fft_plan(const fft_plan&) = delete;
    fft_plan& operator=(const fft_plan&) = delete;

    sample* in() { return d_in.data(); }
    const sample* out() const { return d_out.data(); }

    //! Leaves in() as it was.
    void execute();

private:
    aligned_vector<sample> d_in;
    aligned_vector<sample> d_out;
    fftwf_plan_s* d_plan;
};

} // namespace gr::slm::dsp
