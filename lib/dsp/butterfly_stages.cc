// SPDX-License-Identifier: GPL-3.0-or-later

#include "butterfly_stages.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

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
    // A lone fixed row has no butterfly to share, and with no turned row there is no
    // choice.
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
    const int columns = table.subblock_len();
    d_kernels = choose_butterfly_kernels(rows, traits.fixed_rows, traits.signs_only);
    const int lanes = d_kernels.lanes;

    for (int m = 0; m < rows; m++) {
        d_roots.push_back(phasor(angle_of(m, rows)));
        d_subblock_of_row.push_back(bit_reverse(m, rows));
    }

    d_grid.rows = rows;
    d_grid.columns = columns;
    d_grid.phases = oversample;
    d_grid.periods =
        ceil_div((traits.shifts ? columns - 1 : 0) + round_up(columns, lanes), columns);
    d_grid.screened = round_up(oversample > 1 ? columns : ceil_div(columns, 8), lanes);
    d_grid.fixed_rows = traits.fixed_rows;
    // An odd number of cache lines, so that the rows do not compete for cache sets.
    const int row_len = (d_grid.periods - 1) * columns + round_up(columns, lanes);
    d_grid.stride = ptrdiff_t{ ceil_div(row_len, max_lanes) | 1 } * max_lanes;
    d_grid.plane = rows * d_grid.stride;

    const ptrdiff_t data_floats = d_grid.plane * 2 * oversample;
    const ptrdiff_t all_floats = data_floats + ptrdiff_t{ 2 } * rows * lanes;
    d_storage = hwy::AllocateAligned<float>(all_floats);
    if (!d_storage) {
        throw std::bad_alloc();
    }
    std::fill_n(d_storage.get(), all_floats, 0.0F);
    d_grid.data = d_storage.get();
    d_grid.scratch = d_storage.get() + data_floats;
    d_grid.roots = d_roots.data();
    d_grid.subblock_of_row = d_subblock_of_row.data();

    make_twiddles();
    make_inputs(table);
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
            const sample turn = phasor(table.phase(j, m) - table.phase(j, 0) -
                                       angle_of(int64_t{ m } * shift, d_fft_len));
            d_inputs.push_back({ static_cast<int32_t>(r * d_grid.stride + shift),
                                 turn.real(),
                                 turn.imag() });
        }
    }
}

void butterfly_stages::load(int phase, const sample* subblocks)
{
    d_kernels.load(
        d_grid, subblocks, &d_twiddles[phase * d_twiddles_per_phase], planes(phase));
}

void butterfly_stages::screen(int first, int count, float* peaks)
{
    d_kernels.screen(d_grid, inputs(first), count, peaks);
}

float butterfly_stages::finish(int candidate, float limit)
{
    return d_kernels.finish(d_grid, inputs(candidate), limit);
}

void butterfly_stages::synthesize(int candidate, int phase, float scale, sample* out)
{
    d_kernels.synthesize(
        d_grid, inputs(candidate), planes(phase), scale * d_common_turns[candidate], out);
}

} // namespace gr::slm::dsp
