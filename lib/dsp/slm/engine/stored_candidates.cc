// SPDX-License-Identifier: GPL-3.0-or-later

#include "stored_candidates.h"

#include "branches.h"
#include "dsp/checks.h"
#include "dsp/vector_ops.h"
#include "filled_carriers.h"

#include <algorithm>
#include <array>

namespace gr::slm::dsp {

candidate_writer::separation::separation(const candidate_table& table)
    : subblocks(table.subblocks()),
      length(table.subblock_len()),
      to_carriers(length, fft_plan::forward, subblocks),
      symbol(table.fft_len()),
      carriers(table, false),
      to_subblocks(table, 1, false)
{
}

candidate_writer::candidate_writer(const candidate_table& table, int oversample)
{
    if (!table.is_split()) {
        d_last = last_stages::make(table, oversample);
        return;
    }
    const candidate_table longer = table.oversampled(check_oversample(oversample));
    d_last = last_stages::make(longer, 1);
    if (last_stages::takes_fixed_carriers_apart(table)) {
        d_separation.emplace(longer);
    }
}

void candidate_writer::load(const sample* subblocks)
{
    if (!d_separation) {
        d_last->load_all(subblocks);
        return;
    }
    separation& s = *d_separation;
    const float gain = 1 / static_cast<float>(s.length);
    for (int m = 0; m < s.subblocks; m++) {
        for (int n = 0; n < s.length; n++) {
            s.to_carriers.in()[m + n * s.subblocks] = subblocks[m * s.length + n] * gain;
        }
    }
    s.to_carriers.execute();
    for (ptrdiff_t m = 0; m < s.subblocks; m++) {
        put_branch(s.to_carriers.out() + m * s.length, s.length, &s.symbol[m], s.subblocks);
    }
    s.carriers.separate(s.symbol.data());
    d_last->load(0, s.to_subblocks.transform(s.carriers.rotated(), 0));
    d_last->load_fixed(0, s.to_subblocks.transform(s.carriers.fixed(), 0));
}

carrier_reader::carrier_reader(int fft_len, int oversample)
    : d_fft_len(fft_len), d_oversample(oversample), d_plan(fft_len, fft_plan::forward)
{
}

void carrier_reader::read(const sample* samples, sample* carriers)
{
    // Of the mean power of a carrier. Rounding leaves about 1e-13.
    constexpr float rounding = 1e-9F;
    get_branch(samples, d_oversample, d_plan.in(), d_fft_len);
    d_plan.execute();
    const level found = measure_level(d_plan.out(), d_fft_len);
    const float floor = rounding * found.energy / static_cast<float>(d_fft_len);
    drop_weak_carriers(d_plan.out(), d_fft_len, found.gain, floor, carriers);
}

choice select_stored(
    const sample* candidates, int count, int fft_len, const output_format& format, sample* out)
{
    const int length = format.oversample * fft_len;
    const auto candidate = [&](ptrdiff_t u) { return candidates + u * length; };

    choice chosen;
    const level input = measure_level(candidates, length);
    if (input.energy > 0) {
        std::array<float, max_candidates> peaks; // NOLINT(*-member-init): only count are used
        float lowest = std::numeric_limits<float>::infinity();
        for (int u = 0; u < count; u++) {
            peaks[u] = peak_power(candidate(u), length, input.gain, lowest * tie_factor);
            lowest = std::min(lowest, peaks[u]);
        }
        chosen.index = first_tie(peaks.data(), lowest);
        chosen.papr = peaks[chosen.index] * static_cast<float>(length) / input.energy;
    }

    const ptrdiff_t step = format.oversampled ? 1 : format.oversample;
    for (int n = 0; n < format.samples(fft_len); n++) {
        out[n] = candidate(chosen.index)[n * step] * format.scale;
    }
    return chosen;
}

} // namespace gr::slm::dsp
