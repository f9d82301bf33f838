// SPDX-License-Identifier: GPL-3.0-or-later

#include "shared_stages.h"

#include "checks.h"
#include "vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

shared_stages::shared_stages(const candidate_table& table, int oversample, bool shift)
    : d_fft_len(table.fft_len()),
      d_oversample(check_oversample(oversample)),
      d_dc_position(shift ? d_fft_len / 2 : 0),
      d_is_split(table.is_split()),
      d_plan(table.subblock_len(), fft_plan::inverse, table.subblocks())
{
    for (int phase = 1; phase < oversample; phase++) {
        for (int bin = 0; bin < d_fft_len; bin++) {
            const int64_t frequency =
                signed_carrier(bin, d_fft_len) - bin % table.subblocks();
            d_advance.push_back(
                phasor(angle_of(frequency * phase, int64_t{ oversample } * d_fft_len)));
        }
    }
}

const sample* shared_stages::transform(const sample* symbol, int phase)
{
    const sample* dc = symbol + d_dc_position;
    const int from_dc = d_fft_len - d_dc_position;
    if (phase == 0) {
        std::rotate_copy(symbol, dc, symbol + d_fft_len, d_plan.in());
    } else {
        const sample* advance = &d_advance[static_cast<size_t>(phase - 1) * d_fft_len];
        multiply(dc, advance, d_plan.in(), from_dc);
        multiply(symbol, advance + from_dc, d_plan.in() + from_dc, d_dc_position);
    }
    if (!d_is_split) {
        return d_plan.in();
    }
    d_plan.execute();
    return d_plan.out();
}

void shared_stages::split(const sample* symbol, sample* subblocks)
{
    for (int phase = 0; phase < d_oversample; phase++) {
        const sample* samples = transform(symbol, phase);
        for (int n = 0; n < d_fft_len; n++) {
            subblocks[n * d_oversample + phase] = samples[n];
        }
    }
}

} // namespace gr::slm::dsp
