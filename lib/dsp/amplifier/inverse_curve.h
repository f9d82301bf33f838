// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp::amplifier {

/*!
 * The inverse of an amplifier's AM/AM and AM/PM curves.
 *
 * The amplifier turns the magnitude r into A(r), and adds the phase P(r). Its highest output within
 * full scale and the table is A_max. A sample x becomes
 *
 *     r exp(j (arg x - P(r))),  with the least r for which A(r) = min(|x|, 1) A_max
 *
 * Between the table's rows, the output and the phase are linear in the input's dB. Below the first
 * row the gain is constant, and P counts from the phase of that row.
 */
class inverse_curve
{
public:
    //! \p phase_deg may be empty. \p full_scale_db is the table's input for r = 1.
    inverse_curve(const std::vector<double>& input_db,
                  const std::vector<double>& output_db,
                  const std::vector<double>& phase_deg,
                  double full_scale_db);

    //! The squared magnitudes of \p x must be finite. \p out may be \p x.
    void apply(const sample* x, int count, sample* out) const;

private:
    //! The complex gain at evenly spaced magnitudes from 0 to 1, and once more for 1.
    std::vector<float> d_gain_re;
    std::vector<float> d_gain_im;
};

} // namespace gr::slm::dsp::amplifier
