// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_interpolator.h"
#include "inverse_curve.h"

namespace gr::slm::dsp::amplifier {

//! Interpolates bursts, and applies the inverse of an amplifier's curves to the result.
class predistortion
{
public:
    predistortion(inverse_curve curve, int interpolation);

    const burst_interpolator& interpolator() const { return d_interpolator; }

    //! The samples so far that were NaN or Inf, and were taken as zero.
    uint64_t unusable() const { return d_unusable; }

    //! As those of burst_interpolator, but for any \p count.
    size_t push(const sample* x, size_t count, sample* out);
    size_t flush(sample* out);
    void restart() { d_interpolator.restart(); }

private:
    //! A value of the same phase whose power cannot overflow in the filter, or else zero.
    sample made_safe(sample x);

    inverse_curve d_curve;
    burst_interpolator d_interpolator;
    std::vector<sample> d_safe;
    uint64_t d_unusable = 0;
};

} // namespace gr::slm::dsp::amplifier
