// SPDX-License-Identifier: GPL-3.0-or-later

#include "papr_gauge.h"

#include "dsp/checks.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

papr_gauge::papr_gauge(int length, int oversample, bool periodic)
    : d_length(length),
      d_margin(periodic || oversample == 1 ? 0 : stream_interpolator::margin),
      d_stream(oversample),
      d_pending(d_margin),
      d_envelope(length)
{
    if (periodic) {
        d_periodic.emplace(length, oversample);
    }
}

void papr_gauge::push(const sample* samples, size_t count, std::vector<float>& papr_db)
{
    d_pending.insert(d_pending.end(), samples, samples + count);
    size_t done = 0;
    for (; done + d_length + 2 * d_margin <= d_pending.size(); done += d_length) {
        papr_db.push_back(measure(&d_pending[done + d_margin]));
    }
    d_pending.erase(d_pending.begin(), d_pending.begin() + static_cast<ptrdiff_t>(done));
}

float papr_gauge::measure(const sample* run)
{
    const level input = measure_level(run, d_length);
    float peak = 0;
    if (d_periodic) {
        peak = d_periodic->peak(run, input.gain);
    } else {
        d_stream.envelope(run, d_length, d_envelope.data());
        peak = *std::max_element(d_envelope.begin(), d_envelope.end()) * input.gain * input.gain;
    }
    const float papr_db = to_db(peak * static_cast<float>(d_length) / input.energy);
    return std::isfinite(papr_db) ? papr_db : std::numeric_limits<float>::quiet_NaN();
}

} // namespace gr::slm::dsp
