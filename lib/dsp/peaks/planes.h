// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <algorithm>

namespace gr::slm::dsp::peaks {

//! A "point" is a value of the signal at four times its sample rate. Point 4n is sample n.
constexpr int points_per_sample = 4;

//! A "knot" is a value of the slowly varying part of the interpolator's tails.
constexpr int samples_per_knot = 4;
constexpr int points_per_knot = points_per_sample * samples_per_knot;

//! The most floats in one vector. Buffers are aligned and padded to this many.
constexpr int widest = 16;

//! The real and the imaginary parts of a signal, in separate arrays.
struct planes {
    float* re;
    float* im;

    planes operator+(ptrdiff_t offset) const { return { re + offset, im + offset }; }
};

//! The memory behind planes, with room for a vector to overhang at either end.
class plane_buffer
{
public:
    explicit plane_buffer(int size)
        : d_stride(round_up(size, widest) + 2 * widest), d_values(2 * d_stride)
    {
    }

    planes at(int index) { return planes{ d_values.data(), &d_values[d_stride] } + widest + index; }

    //! Moves \p count values from the index \p from to the start.
    void move_to_start(int from, int count)
    {
        std::copy_n(at(from).re, count, at(0).re);
        std::copy_n(at(from).im, count, at(0).im);
    }

    void assign(plane_buffer& other, int count)
    {
        std::copy_n(other.at(0).re, count, at(0).re);
        std::copy_n(other.at(0).im, count, at(0).im);
    }

    //! The highest magnitude among the first \p count values; NaN counts as infinite.
    double highest(int count)
    {
        double most = 0;
        for (int n = 0; n < count; n++) {
            const double power = std::norm(std::complex<double>(*at(n).re, *at(n).im));
            most = std::isnan(power) ? HUGE_VAL : std::max(most, power);
        }
        return std::sqrt(most);
    }

    void clear(int first, int count)
    {
        std::fill_n(at(first).re, count, 0.0F);
        std::fill_n(at(first).im, count, 0.0F);
    }

private:
    size_t d_stride;
    aligned_vector<float> d_values;
};

//! A waveform on the grid of points, with at least `widest` zeros beyond either end.
struct waveform {
    const float* re; //!< at the centre
    const float* im; //!< null if the waveform is real
    int reach;       //!< the points on either side of the centre; a multiple of `widest`
};

} // namespace gr::slm::dsp::peaks
