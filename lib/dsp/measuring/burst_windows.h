// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_gate.h"
#include "interpolation.h"

#include <algorithm>
#include <array>
#include <functional>

namespace gr::slm::dsp {

//! Consecutive samples of a burst that do not cross the end of a window.
struct burst_piece {
    uint64_t position; //!< in the stream
    const sample* samples;
    int count;
    float peak; //!< the highest power, between the samples too
    double energy;
    float window_db;    //!< the PAPR of the window that ends with this piece; else NaN
    float window_power; //!< that window's mean power
};

/*!
 * Measures the bursts of a stream in windows. Each burst starts a new window, and a window that
 * its burst does not fill gives no value, so that none straddles an edge.
 */
class burst_windows
{
public:
    using receiver = std::function<void(const burst_piece&)>;

    //! The last \p delay samples wait, so that a rule can be set from what follows them.
    burst_windows(int window, int oversample, size_t delay = 0);

    void set_rule(const silence_rule& rule) { d_gate.set_rule(rule); }

    void push(const sample* samples, size_t count, const receiver& receive);

    /*!
     * Measures the samples that wait, at the end of the stream. The interpolator needs further
     * samples for the very last ones, which are left out unless \p zeros_follow.
     */
    void finish(bool zeros_follow, const receiver& receive);

    //! The mean power of the gaps so far; 0 if there were none.
    double gap_power() const { return d_gap_energy / std::max(d_gap_samples, 1.0); }

    //! The correlation of neighbouring samples early in the bursts, or in the gaps. It is zero
    //! for white noise, and the same for signals of the same spectrum.
    std::complex<double> correlation(bool in_bursts) const;

private:
    struct lag_sums {
        std::complex<double> products;
        double energy = 0;
        size_t count = 0;

        void add(const sample* samples, size_t size);
    };

    void scan_all_but(size_t held, const receiver& receive);
    void apply(const burst_gate::verdict& verdict, const receiver& receive);

    int d_window;
    size_t d_margin;
    size_t d_delay;
    stream_interpolator d_interpolator;
    burst_gate d_gate;
    std::vector<sample> d_samples;
    size_t d_decided; //!< this and the next are indices into d_samples
    size_t d_scanned;
    uint64_t d_position = 0; //!< of d_samples[d_decided] in the stream
    std::vector<float> d_envelope;
    std::array<lag_sums, 2> d_lags; //!< of the gaps and of the bursts
    double d_gap_samples = 0;
    double d_gap_energy = 0;
    int d_filled = 0; //!< this and the next two describe the open window
    float d_peak = 0;
    double d_energy = 0;
};

} // namespace gr::slm::dsp
