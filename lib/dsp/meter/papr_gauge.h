// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interpolation.h"

#include <optional>

namespace gr::slm::dsp {

//! Measures the PAPR of each run of N samples against that run's own mean power.
class papr_gauge
{
public:
    //! \p periodic: each run is one OFDM symbol with no prefix, rather than part of a stream.
    papr_gauge(int length, int oversample, bool periodic);

    //! Appends a value in dB for each run that is complete; NaN if silent or not finite.
    void push(const sample* samples, size_t count, std::vector<float>& papr_db);

    //! Drops the samples of an incomplete run.
    void restart() { d_pending.assign(d_margin, 0); }

private:
    float measure(const sample* run);

    int d_length;
    size_t d_margin;
    std::optional<symbol_interpolator> d_periodic;
    stream_interpolator d_stream;
    std::vector<sample> d_pending;
    std::vector<float> d_envelope;
};

} // namespace gr::slm::dsp
