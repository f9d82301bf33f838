// SPDX-License-Identifier: GPL-3.0-or-later

#include "shift_descent.h"

#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! The search scales a symbol to this mean power, at which |x|^16 fits a float at any PAPR.
constexpr float mean_power = 1.0F / 16;

//! A peak must be lower than the best by this factor, which is above the rounding of the steps.
constexpr float least_gain = 1.001F;

/*!
 * The power above which a sample may become a peak, once a subblock of \p subblock_power is added.
 * Trying every sample instead would lower the PAPR by less than 0.1 dB.
 */
float high_power(float subblock_power)
{
    // Both are multiples of a root-mean-square magnitude.
    constexpr float low_peak = 2.1F;
    constexpr float subblock_reach = 1.7F;
    const float magnitude =
        low_peak * std::sqrt(mean_power) - subblock_reach * std::sqrt(subblock_power);
    return magnitude > 0 ? magnitude * magnitude : -1;
}

descent_shape shape_of(const candidate_table& table)
{
    const int stride = round_up(table.subblock_len(), max_lanes);
    return { table.subblocks(),
             table.subblock_len(),
             stride,
             stride + round_up(table.num_candidates(), shifts_at_once) };
}

} // namespace

shift_descent::shift_descent(const candidate_table& table, const engine_options& options)
    : symbol_modulator(table, options),
      d_options(options),
      d_oversample(options.format.oversample),
      d_target_papr(options.target_papr().value_or(0)),
      d_shape(shape_of(table)),
      d_split(table, d_oversample, options.shift),
      d_whole(candidate_table(d_fft_len, 1, 1), d_oversample, options.shift),
      d_to_next(rotations_by(1)),
      d_to_first(rotations_by(1 - d_shape.subblocks)),
      d_carriers(d_fft_len),
      d_periods(d_shape.subblock_stride),
      d_rest(d_to_next.size()),
      d_subblocks(size_t{ 2 } * d_shape.subblock_stride * d_oversample * (d_shape.subblocks + 1)),
      d_powers(d_shape.subblocks),
      d_high(d_shape.plane() / sizeof(uint64_t)),
      d_costs(round_up(table.num_candidates(), shifts_at_once)),
      d_shifts(d_shape.subblocks),
      d_best(d_shape.subblocks)
{
    if (table.has_fixed_carriers()) {
        d_separator.emplace(table, options.shift);
    }
    const double theta = table.num_candidates() > 1 ? table.phase(1, 0) : 0;
    for (int l = 0; l < d_shape.subblock_stride; l++) {
        d_ramp.push_back(phasor(l * theta));
    }
    for (int k = 0; k < d_shape.columns; k++) {
        d_roots.push_back(phasor(angle_of(k, d_shape.columns)));
    }
    for (int position = 0; position < d_shape.plane(); position++) {
        d_column_of.push_back(position % d_shape.stride);
    }
}

int64_t shift_descent::bytes_needed(const candidate_table& table, int oversample)
{
    const descent_shape shape = shape_of(table);
    const int64_t samples =
        int64_t{ shape.subblocks + 1 } * (5 * shape.stride + shape.subblock_stride);
    return (oversample + 2) * samples * int64_t{ sizeof(sample) };
}

aligned_vector<float> shift_descent::rotations_by(int subblocks) const
{
    const ptrdiff_t plane = d_shape.plane();
    aligned_vector<float> rotations(2 * plane * d_oversample);
    const int64_t length = int64_t{ d_oversample } * d_fft_len;
    for (int64_t n = 0; n < length; n++) {
        const int64_t time = n / d_oversample;
        const int64_t position = 2 * plane * (n % d_oversample) +
                                 time / d_shape.columns * d_shape.stride + time % d_shape.columns;
        const sample rotation = phasor(angle_of(-subblocks * n, length));
        rotations[position] = rotation.real();
        rotations[position + plane] = rotation.imag();
    }
    return rotations;
}

void shift_descent::modulate(const symbol_batch& batch)
{
    for (size_t s = 0; s < batch.count; s++) {
        const sample* symbol = batch.symbols + s * d_fft_len;
        const level input = measure_level(symbol, d_fft_len);
        std::transform(symbol, symbol + d_fft_len, d_carriers.begin(), [&](sample x) {
            return x * input.gain;
        });
        std::fill(d_best.begin(), d_best.end(), 0);
        const int active = active_for(batch, s);
        if (input.energy > 0 && active > 1) {
            if (d_separator) {
                d_separator->separate(d_carriers.data());
            }
            load(std::sqrt(mean_power / input.energy));
            search(active);
            rotate_carriers();
            if (d_separator) {
                d_separator->restore_fixed(d_carriers.data());
            }
        }
        const bool measure = d_options.report_papr && input.energy > 0;
        const float peak = send(d_options.format.scale / input.gain,
                                measure,
                                batch.samples + s * d_options.format.samples(d_fft_len));
        batch.choices[s] = measure ? choice{ 0, peak / input.energy } : choice{};
        if (batch.shifts) {
            std::copy(d_best.begin(), d_best.end(), batch.shifts + s * d_best.size());
        }
    }
}

void shift_descent::load(float gain)
{
    const ptrdiff_t length = d_shape.columns;
    const ptrdiff_t plane = d_shape.plane();
    const int stride = d_shape.subblock_stride;
    for (int branch = 0; branch < d_oversample; branch++) {
        const sample* whole = d_whole.transform(d_carriers.data(), branch);
        const sample* split =
            d_split.transform(d_separator ? d_separator->rotated() : d_carriers.data(), branch);
        float* rest = &d_rest[2 * plane * branch];
        for (int m = 0; m < d_shape.subblocks; m++, whole += length, split += length) {
            ramp_row(whole, d_ramp.data(), gain, d_shape.columns, rest, rest + plane);
            rest += d_shape.stride;

            std::copy_n(split,
                        std::min(length, stride - length),
                        std::copy_n(split, length, d_periods.begin()));
            float* g = subblock(m, branch);
            ramp_row(d_periods.data(), d_ramp.data(), gain, stride, g, g + stride);
            if (branch == 0) {
                d_powers[m] =
                    gain * gain * energy(split, d_shape.columns) / static_cast<float>(length);
            }
        }
    }
}

void shift_descent::search(int active)
{
    const int subblocks = d_shape.subblocks;
    const int steps = d_options.passes * subblocks;
    const ptrdiff_t branch_len = ptrdiff_t{ 2 } * d_shape.plane();
    std::fill(d_shifts.begin(), d_shifts.end(), 0);
    float lowest = std::numeric_limits<float>::infinity();
    int unchanged = 0;

    // A step learns the peak that the one before has left, so one more follows the last.
    for (int step = 0;; step++) {
        const int before = step % subblocks;
        const int m = (step + 1) % subblocks;
        // Once every subblock has kept its shift, further passes would change nothing.
        const bool last = step == steps || unchanged == subblocks;
        const bool choosing = !last && d_powers[m] > 0;
        std::fill(d_costs.begin(), d_costs.end(), 0.0F);
        float peak = 0;
        for (int branch = 0; branch < d_oversample; branch++) {
            float* rest = &d_rest[branch * branch_len];
            const float found = exchange_subblocks(
                d_shape,
                rest,
                subblock(step == 0 ? subblocks : before, branch) + d_shifts[before],
                &(m == 0 ? d_to_first : d_to_next)[branch * branch_len],
                subblock(m, branch) + d_shifts[m],
                high_power(d_powers[m]),
                d_high.data());
            peak = std::max(peak, found);
            if (choosing) {
                add_shift_costs(d_shape,
                                rest,
                                subblock(m, branch),
                                d_high.data(),
                                d_column_of.data(),
                                active,
                                d_costs.data());
            }
        }
        if (peak * least_gain < lowest) {
            lowest = peak;
            d_best = d_shifts;
        }
        if (last || lowest <= d_target_papr * mean_power) {
            return;
        }
        const auto cheapest = std::min_element(d_costs.begin(), d_costs.begin() + active);
        unchanged++;
        if (*cheapest < d_costs[d_shifts[m]]) {
            d_shifts[m] = static_cast<int32_t>(cheapest - d_costs.begin());
            unchanged = 0;
        }
    }
}

void shift_descent::rotate_carriers()
{
    const int length = d_shape.columns;
    for (int m = 0; m < d_shape.subblocks; m++) {
        const int shift = d_best[m];
        const sample phase = d_ramp[shift];
        int position = m + (d_options.shift ? d_fft_len / 2 : 0);
        for (int k = 0, root = 0; shift > 0 && k < length; k++) {
            d_carriers[position] *= d_roots[root] * phase;
            root += shift - (root + shift < length ? 0 : length);
            position +=
                d_shape.subblocks - (position + d_shape.subblocks < d_fft_len ? 0 : d_fft_len);
        }
    }
}

float shift_descent::send(float scale, bool measure, sample* out)
{
    const ptrdiff_t sent = d_options.format.samples(1);
    float peak = 0;
    for (int branch = 0; branch < (measure ? d_oversample : sent); branch++) {
        const sample* samples = d_whole.transform(d_carriers.data(), branch);
        for (int n = 0; branch < sent && n < d_fft_len; n++) {
            out[n * sent + branch] = samples[n] * scale;
        }
        peak = measure ? std::max(peak, peak_power(samples, d_fft_len)) : 0;
    }
    return peak;
}

} // namespace gr::slm::dsp
