// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_windows.h"

namespace gr::slm::dsp {

//! Sums up all the bursts of a stream, in constant memory.
class burst_totals
{
public:
    //! A sample's position in the stream, and its power.
    using strong_sample = std::pair<uint64_t, float>;

    void add(const burst_piece& piece);

    uint64_t samples() const { return d_samples; }
    double energy() const { return d_energy; }

    //! The highest power, between the samples too.
    float peak() const { return d_peak; }

    //! The strongest samples, in falling order.
    const std::vector<strong_sample>& strongest() const { return d_strongest; }

    //! The lowest and the highest mean power of a burst. Both are 0 if no burst is long enough.
    std::pair<double, double> power_range() const;

private:
    void add_strongest(const burst_piece& piece);

    uint64_t d_samples = 0;
    double d_energy = 0;
    float d_peak = 0;
    std::vector<strong_sample> d_strongest;
    uint64_t d_burst_start = 0;
    uint64_t d_burst_end = 0;
    double d_burst_energy = 0;
    std::pair<double, double> d_power_range;
};

} // namespace gr::slm::dsp
