// SPDX-License-Identifier: GPL-3.0-or-later

#include "butterfly_stages.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

constexpr int words_per_line = 16;

//! What the candidates of a table have in common.
struct table_traits {
    std::vector<int> largest_shifts; //!< of each stored row
    row_operation operation = row_operation::rotate;
    int shared_rows = 0;
};

table_traits traits_of(const candidate_table& table)
{
    table_traits traits{ std::vector<int>(table.subblocks()) };
    bool shifts = false;
    bool signs_only = true;
    int first_rotated = table.subblocks();
    for (int m = 0; m < table.subblocks(); m++) {
        const int row = bit_reverse(m, table.subblocks());
        for (int u = 1; u < table.num_candidates(); u++) {
            const double phase = table.phase(u, m);
            traits.largest_shifts[row] = std::max(traits.largest_shifts[row], table.shift(u, m));
            shifts |= table.shift(u, m) != 0;
            signs_only &= phase == 0 || std::abs(phase) == two_pi / 2;
            if (phase != 0) {
                first_rotated = std::min(first_rotated, row);
            }
        }
    }
    if (table.has_fixed_carriers()) {
        traits.largest_shifts.resize(size_t{ 2 } * table.subblocks());
        traits.operation = row_operation::rotate_and_add_fixed;
        return traits;
    }
    if (signs_only && !shifts) {
        traits.operation = row_operation::sign;
    }
    // A lone shared row has no butterfly to share, and with no rotated row there is no choice.
    if (!shifts && first_rotated > 1 && first_rotated < table.subblocks()) {
        traits.shared_rows = first_rotated;
    }
    return traits;
}

} // namespace

butterfly_stages::butterfly_stages(const candidate_table& table, int oversample)
    : last_stages(table.fft_len(), oversample),
      d_precision(table.subblocks(), table.has_fixed_carriers())
{
    const table_traits traits = traits_of(table);
    const int rows = table.subblocks();
    d_kernels =
        choose_butterfly_kernels(rows, table.subblock_len(), traits.shared_rows, traits.operation);
    for (int m = 0; m < rows; m++) {
        d_roots.emplace_back(angle_of(m, rows));
        d_subblock_of_row.push_back(bit_reverse(m, rows));
    }
    d_matrices.rows = rows;
    d_matrices.stored_rows = static_cast<int>(traits.largest_shifts.size());
    d_matrices.columns = table.subblock_len();
    d_matrices.branches = oversample;
    d_matrices.shared_rows = traits.shared_rows;
    d_matrices.roots = d_roots.data();
    d_matrices.subblock_of_row = d_subblock_of_row.data();
    d_largest_shifts = traits.largest_shifts;
    d_matrices.largest_shift = d_largest_shifts.data();
    lay_out();
    make_segments();
    make_twiddles();
    make_inputs(table);
}

void butterfly_stages::lay_out()
{
    const int lanes = d_kernels.lanes;
    const int columns = d_matrices.columns;
    const int covered = round_up(columns, lanes);
    const int largest_shift = *std::max_element(d_largest_shifts.begin(), d_largest_shifts.end());
    // The last vector of the last period may overshoot.
    const int row_len = largest_shift + covered + lanes - 1;
    // An odd number of cache lines, so that the rows do not compete for cache sets.
    d_matrices.stride = ptrdiff_t{ ceil_div(row_len, words_per_line) | 1 } * words_per_line;
    d_matrices.plane = d_matrices.stored_rows * d_matrices.stride;
    const ptrdiff_t matrix_words = 2 * d_matrices.plane;

    const int pairs = d_oversample == 1 ? round_up(ceil_div(columns, 2), lanes) : covered;
    d_matrices.q15_count = ceil_div(d_oversample, 2);
    d_matrices.q15_columns = pairs;
    d_matrices.pair_distance =
        d_oversample == 1 ? covered - pairs : d_matrices.q15_count * matrix_words;
    for (int n = 0; n < d_matrices.q15_count; n++) {
        // In bit-reversed order, the branches least like those already seen come first.
        const ptrdiff_t start = 2 * matrix_words * bit_reverse(n, d_matrices.q15_count);
        for (int value = 0; value < 2 * pairs; value += d_kernels.q15_lanes) {
            d_q15_offsets.push_back(static_cast<int>(start + value));
        }
    }

    const ptrdiff_t vector_per_row = ptrdiff_t{ d_matrices.stored_rows } * lanes;
    const ptrdiff_t q15_words = d_matrices.q15_count * matrix_words;
    d_floats = allocate_vectors<float>(d_oversample * matrix_words + 3 * vector_per_row);
    d_q15 = allocate_vectors<int16_t>(2 * q15_words);
    d_matrices.floats = d_floats.get();
    d_matrices.row_peaks = d_matrices.matrix(d_oversample);
    d_matrices.scratch = d_matrices.row_peaks + vector_per_row;
    d_matrices.q15 = d_q15.get();
    if (columns < lanes) {
        d_padded_out.resize(d_fft_len + lanes);
    }
}

void butterfly_stages::make_segments()
{
    // Short segments drop a losing candidate sooner, but each one costs a round of bookkeeping. So
    // they grow longer as the candidates thin out.
    const int vectors = static_cast<int>(d_q15_offsets.size());
    for (const int sixteenths : { 0, 2, 4, 7, 11, 16 }) {
        const int* start = d_q15_offsets.data() + ceil_div(sixteenths * vectors, 16);
        if (d_segment_starts.empty() || start != d_segment_starts.back()) {
            d_segment_starts.push_back(start);
        }
    }
}

void butterfly_stages::make_twiddles()
{
    const int lanes = d_kernels.lanes;
    d_twiddles_per_branch = size_t{ 2 } * d_matrices.rows * round_up(d_matrices.columns, lanes);
    d_twiddles.resize(d_twiddles_per_branch * d_oversample);
    float* next = d_twiddles.data();
    for (int branch = 0; branch < d_oversample; branch++) {
        for (const int64_t m : d_subblock_of_row) {
            for (int first = 0; first < d_matrices.columns;
                 first += lanes, next += ptrdiff_t{ 2 } * lanes) {
                for (int lane = 0; lane < std::min(lanes, d_matrices.columns - first); lane++) {
                    const int n = (first + lane) * d_oversample + branch;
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
    d_inputs.reserve(static_cast<size_t>(table.num_candidates()) * d_matrices.rows);
    for (int u = 0; u < table.num_candidates(); u++) {
        const double common = table.has_fixed_carriers() ? 0 : table.phase(u, 0);
        d_common_rotations.push_back(phasor(common));
        for (int r = 0; r < d_matrices.rows; r++) {
            const int m = d_subblock_of_row[r];
            const int shift = table.shift(u, m);
            const double angle =
                table.phase(u, m) - common - angle_of(int64_t{ m } * shift, d_fft_len);
            d_inputs.push_back(
                { static_cast<int32_t>(r * d_matrices.stride + shift), rotation(angle) });
        }
    }
}

float butterfly_stages::load(int branch, const sample* subblocks)
{
    return load_into(d_matrices, branch, subblocks);
}

float butterfly_stages::load_fixed(int branch, const sample* subblocks)
{
    subblock_matrices lower_rows = d_matrices;
    lower_rows.floats += d_matrices.rows * d_matrices.stride;
    lower_rows.row_peaks += ptrdiff_t{ d_matrices.rows } * d_kernels.lanes;
    lower_rows.largest_shift += d_matrices.rows;
    return load_into(lower_rows, branch, subblocks);
}

float butterfly_stages::load_into(const subblock_matrices& matrices,
                                  int branch,
                                  const sample* subblocks)
{
    const float* twiddles = &d_twiddles[branch * d_twiddles_per_branch];
    return d_kernels.load(matrices, subblocks, twiddles, branch) /
           static_cast<float>(d_matrices.columns);
}

estimate_error butterfly_stages::prepare_estimates()
{
    const float step = d_kernels.quantise(d_matrices, d_precision.range());
    d_power_unit = q15_one * step * step;
    return d_precision.error(step);
}

void butterfly_stages::estimate(const int* candidates, int count, int segment, float* estimates)
{
    d_kernels.estimate(d_matrices,
                       d_inputs.data(),
                       candidates,
                       count,
                       { d_segment_starts[segment], d_segment_starts[segment + 1] },
                       d_power_unit,
                       estimates);
}

float butterfly_stages::peak(int candidate, float limit)
{
    return d_kernels.peak(d_matrices, inputs(candidate), limit);
}

void butterfly_stages::synthesize(int candidate, int branch, float scale, sample* out)
{
    const sample gain = scale * d_common_rotations[candidate];
    sample* to = d_padded_out.empty() ? out : d_padded_out.data();
    d_kernels.synthesize(d_matrices, inputs(candidate), branch, gain, to);
    if (to != out) {
        std::copy_n(to, d_fft_len, out);
    }
}

} // namespace gr::slm::dsp
