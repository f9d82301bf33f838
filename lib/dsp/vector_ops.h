// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "types.h"

namespace gr::slm::dsp {

//! The name of the Highway target that the kernels run on, such as "AVX2".
const char* instruction_set();

//! The sum of |x|^2.
float energy(const sample* x, int count);

//! The largest |gain * x|^2. The search may stop at any value above \p limit.
float peak_power(const sample* x, int count, float gain = 1, float limit = HUGE_VALF);

//! out = a * b. Unlike VOLK's, it rounds alike whatever the alignment.
void multiply(const sample* a, const sample* b, sample* out, int count);

//! x *= factor
void scale(sample* x, const sample& factor, int count);

//! out = (x - dc) * oscillator * factor
void mix(const sample* x,
         const sample& dc,
         const sample* oscillator,
         const sample& factor,
         sample* out,
         int count);

//! out[n] = exp(j (start + n step))
void fill_ramp(double start, double step, sample* out, int count);

//! A signal's energy, taken at a level where its powers fit a float.
struct level {
    float gain;   //!< a power of two, and 1 for any ordinary signal
    float energy; //!< of gain * x; 0 if x is all zero or holds NaN or Inf
};

level measure_level(const sample* x, int count);

} // namespace gr::slm::dsp
