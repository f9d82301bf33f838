// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "planes.h"

//! \file The vector loops that find and cancel peaks.

namespace gr::slm::dsp::peaks {

//! The power of a point is the higher of |point|^2 and |point + tail|^2; see interpolator.
struct interpolated {
    planes points;
    planes knots; //!< of the tails
};

//! A peak with only a small excess gets the shorter pulse, which takes less time but leaks more.
struct pulse_pair {
    waveform full;
    waveform shorter;
};

//! A search takes this many points at a time, and so may read that many beyond its range.
constexpr int points_per_span = 64;

struct search_memory {
    float* powers; //!< with the same indices as the points
    int* spans;    //!< with room for the start of each
};

/*!
 * Lists the points from \p first up to \p last whose power exceeds \p limit, and returns their
 * number. With \p maxima_only, it leaves out those that have a higher neighbour in that range.
 */
int find_excess(const interpolated& signal,
                int first,
                int last,
                float limit,
                bool maxima_only,
                search_memory memory,
                int* found);

/*!
 * At each listed point whose power still exceeds \p limit, subtracts the multiple of a pulse that
 * leaves the magnitude \p target there. Returns how many pulses it subtracted.
 */
int cancel(const interpolated& signal,
           const int* found,
           int count,
           float limit,
           float target,
           const pulse_pair& pulses);

//! Subtracts \p amplitude times \p shape, centred on the point \p centre.
void subtract(planes points, int centre, const sample& amplitude, const waveform& shape);

struct energies {
    double signal = 0;
    double error = 0;
};

/*!
 * Writes every fourth point to \p out, or the sample of \p original where that is not finite.
 * Returns the energies of the original and of the change.
 */
energies decimate(planes points, const sample* original, int count, sample* out);

} // namespace gr::slm::dsp::peaks
