// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <algorithm>

/*!
 * \file
 * The receiver keeps one value for each position of the band, which runs from the lowest carrier in
 * use to the highest. Real and imaginary parts lie in separate arrays, so that one vector holds
 * neighbouring carriers. For the carriers -26 to 26:
 *
 *     position   -16 ... -1 | 0    1    ... 26 ... 52 | 53 ... 63 | 64 ... 79
 *     carrier      margin   | -26  -25  ... DC ... 26 |  padding  |  margin
 *
 * Kernels process whole vectors, which may run on into the padding, and filters may read the
 * margins.
 */

namespace gr::slm::dsp {

//! The most floats in one vector of the receiver's kernels.
constexpr int band_lanes = 16;

//! One real value for each position. All start as zero.
class real_band
{
public:
    explicit real_band(int span)
        : d_span(span), d_size(round_up(span, band_lanes)), d_values(d_size + 2 * band_lanes)
    {
    }

    //! The positions, without the padding and with it.
    int span() const { return d_span; }
    int size() const { return d_size; }
    float* data() { return d_values.data() + band_lanes; }
    const float* data() const { return d_values.data() + band_lanes; }
    float& operator[](int position) { return data()[position]; }
    float operator[](int position) const { return data()[position]; }
    void fill(float value) { std::fill_n(data(), d_size, value); }

private:
    int d_span;
    int d_size;
    aligned_vector<float> d_values;
};

//! One complex value for each position.
struct complex_band {
    explicit complex_band(int span) : re(span), im(span) {}

    int span() const { return re.span(); }
    int size() const { return re.size(); }
    sample operator[](int position) const { return { re[position], im[position] }; }

    void set(int position, sample value)
    {
        re[position] = value.real();
        im[position] = value.imag();
    }

    void clear()
    {
        re.fill(0);
        im.fill(0);
    }

    real_band re;
    real_band im;
};

//! The phase start + slope n at position n.
struct phase_line {
    float start;
    float slope;
};

//! out = in exp(j line)
void rotate_band(const complex_band& in, phase_line line, complex_band& out);

//! out = a b
void multiply_bands(const complex_band& a, const complex_band& b, complex_band& out);

//! The sum of |a - b|^2.
float squared_distance(const complex_band& a, const complex_band& b);

//! The sum of x[n] conj(x[n - distance]). For a channel, its angle shows the mean delay.
sample neighbour_correlation(const complex_band& x, int distance = 1);

} // namespace gr::slm::dsp
