// SPDX-License-Identifier: GPL-3.0-or-later

#include "butterfly_stages.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! Full scale over the root of the mean power: 14 dB, above any peak that is likely to win.
constexpr float headroom = 5;

/*!
 * A bound, in steps, on the error that each row brings to a 16-bit output: 0.71 from quantising,
 * then two products (its constant and a twiddle) that each round by 1.42 and have a constant off by
 * up to 1.42 at full scale.
 */
constexpr float rounding_per_row = 6.5F;

constexpr int words_per_line = 16;

//! What the candidates of a table have in common.
struct table_traits {
    bool shifts = false;
    bool signs_only = true;
    int fixed_rows = 0;
};

table_traits traits_of(const candidate_table& table)
{
    table_traits traits;
    int first_turned = table.subblocks();
    for (int m = 0; m < table.subblocks(); m++) {
        for (int j = 1; j < table.num_candidates(); j++) {
            const double phase = table.phase(j, m);
            traits.shifts |= table.shift(j, m) != 0;
            traits.signs_only &= phase == 0 || std::abs(phase) == two_pi / 2;
            if (phase != 0) {
                first_turned = std::min(first_turned, bit_reverse(m, table.subblocks()));
            }
        }
    }
    traits.signs_only &= !traits.shifts;
    // A lone fixed row has no butterfly to share, and with no turned row there is no choice.
    if (!traits.shifts && first_turned > 1 && first_turned < table.subblocks()) {
        traits.fixed_rows = first_turned;
    }
    return traits;
}

} // namespace

butterfly_stages::butterfly_stages(const candidate_table& table, int oversample)
    : last_stages(table.fft_len(), oversample)
{
    const table_traits traits = traits_of(table);
    const int rows = table.subblocks();
    d_kernels =
        choose_butterfly_kernels(rows, table.subblock_len(), traits.fixed_rows, traits.signs_only);
    for (int m = 0; m < rows; m++) {
        d_roots.emplace_back(angle_of(m, rows));
        d_subblock_of_row.push_back(bit_reverse(m, rows));
    }
    d_grid.rows = rows;
    d_grid.columns = table.subblock_len();
    d_grid.phases = oversample;
    d_grid.fixed_rows = traits.fixed_rows;
    d_grid.roots = d_roots.data();
    d_grid.subblock_of_row = d_subblock_of_row.data();
    lay_out(traits.shifts);
    make_twiddles();
    make_inputs(table);

    // A coarse amplitude a is at most e too high, and for any r between 0 and 1,
    //     (a - e)^2 >= (1 - r) (a^2 - e^2 / r),
    // which is tightest where a = e / r.
    const float error = rounding_per_row * static_cast<float>(rows);
    d_relative_error = std::min(0.5F, error / (full_scale / 2.0F));
    d_coarse_scale.margin = 2 + error * error / d_relative_error / (full_scale + 1);
}

void butterfly_stages::lay_out(bool shifts)
{
    const int lanes = d_kernels.lanes;
    const int columns = d_grid.columns;
    const int covered = round_up(columns, lanes);
    const int largest_shift = shifts ? columns - 1 : 0;
    d_grid.periods = ceil_div(largest_shift + covered, columns);
    // An odd number of cache lines, so that the rows do not compete for cache sets.
    const int row_len = std::max((d_grid.periods - 1) * columns + covered,
                                 round_up(largest_shift + covered, lanes));
    d_grid.stride = ptrdiff_t{ ceil_div(row_len, words_per_line) | 1 } * words_per_line;
    d_grid.plane = d_grid.rows * d_grid.stride;
    const ptrdiff_t sheet_words = 2 * d_grid.plane;

    if (d_oversample == 1) {
        d_one_vector = covered == lanes;
        d_grid.coarse_count = 1;
        d_grid.coarse_columns = round_up(ceil_div(columns, 2), lanes);
        d_grid.pair_step = covered - d_grid.coarse_columns;
    } else {
        d_grid.coarse_count = d_oversample / 2;
        d_grid.coarse_columns = covered;
        d_grid.pair_step = d_grid.coarse_count * sheet_words;
    }
    d_grid.coarse_reach = largest_shift + d_grid.coarse_columns;
    d_grid.screened = round_up(ceil_div(d_grid.coarse_columns, 4), lanes);

    const ptrdiff_t words =
        (d_oversample + d_grid.coarse_count) * sheet_words + ptrdiff_t{ 2 } * d_grid.rows * lanes;
    d_storage = hwy::AllocateAligned<float>(words);
    if (!d_storage) {
        throw std::bad_alloc();
    }
    std::fill_n(d_storage.get(), words, 0.0F);
    d_grid.sheets = d_storage.get();
    d_grid.coarse_sheets = d_grid.sheets + d_oversample * sheet_words;
    d_grid.scratch = d_grid.coarse_sheets + d_grid.coarse_count * sheet_words;
}

void butterfly_stages::make_twiddles()
{
    const int lanes = d_kernels.lanes;
    d_twiddles_per_phase = size_t{ 2 } * d_grid.rows * round_up(d_grid.columns, lanes);
    d_twiddles.resize(d_twiddles_per_phase * d_oversample);
    float* next = d_twiddles.data();
    for (int phase = 0; phase < d_oversample; phase++) {
        for (const int64_t m : d_subblock_of_row) {
            for (int first = 0; first < d_grid.columns;
                 first += lanes, next += ptrdiff_t{ 2 } * lanes) {
                for (int lane = 0; lane < lanes; lane++) {
                    const int n = (first + lane) * d_oversample + phase;
                    const sample twiddle =
                        phasor(angle_of(m * n, int64_t{ d_oversample } * d_fft_len));
                    next[lane] = twiddle.real();
                    next[lane + lanes] = twiddle.imag();
                }
            }
        }
    }
}

void butterfly_stages::make_inputs(const candidate_table& table)
{
    d_inputs.reserve(static_cast<size_t>(table.num_candidates()) * d_grid.rows);
    for (int j = 0; j < table.num_candidates(); j++) {
        d_common_turns.push_back(phasor(table.phase(j, 0)));
        for (int r = 0; r < d_grid.rows; r++) {
            const int m = d_subblock_of_row[r];
            const int shift = table.shift(j, m);
            const double angle =
                table.phase(j, m) - table.phase(j, 0) - angle_of(int64_t{ m } * shift, d_fft_len);
            d_inputs.push_back({ static_cast<int32_t>(r * d_grid.stride + shift), turn(angle) });
        }
    }
}

void butterfly_stages::load(int phase, const sample* subblocks)
{
    d_kernels.load(d_grid, subblocks, &d_twiddles[phase * d_twiddles_per_phase], sheet(phase));
}

void butterfly_stages::prepare_bounds(float mean_power)
{
    if (d_one_vector) {
        return;
    }
    const float gain = full_scale / (headroom * std::sqrt(mean_power));
    d_kernels.quantise(d_grid, gain);
    d_coarse_scale.unit = (1 - d_relative_error) * (full_scale + 1) / (gain * gain);
    d_units_per_power = 1 / d_coarse_scale.unit;
}

void butterfly_stages::screen(int first, int count, float* bounds)
{
    if (d_one_vector) {
        // A hair below, as two compilations of one sum may round apart.
        d_kernels.screen_exactly(d_grid, inputs(first), count, { 0, 0.99999F }, bounds);
    } else {
        d_kernels.screen(d_grid, inputs(first), count, d_coarse_scale, bounds);
    }
}

float butterfly_stages::finish(int candidate, float limit)
{
    if (d_one_vector) {
        return 0;
    }
    const float coarse_limit =
        std::clamp<float>(limit * d_units_per_power + d_coarse_scale.margin + 1, 0, full_scale);
    return d_coarse_scale.bound(
        d_kernels.finish(d_grid, inputs(candidate), static_cast<int16_t>(coarse_limit)));
}

float butterfly_stages::peak(int candidate, int first_phase, float limit)
{
    return d_kernels.peak(d_grid, inputs(candidate), first_phase, limit);
}

float butterfly_stages::synthesize(int candidate, int phase, float scale, sample* out)
{
    return d_kernels.synthesize(
        d_grid, inputs(candidate), sheet(phase), scale * d_common_turns[candidate], out);
}

} // namespace gr::slm::dsp
