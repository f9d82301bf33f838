// SPDX-License-Identifier: GPL-3.0-or-later

#include "derotation.h"

#include "dsp/checks.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::slm::dsp {

namespace {

int rotation_vectors(const candidate_table& table)
{
    return table.num_candidates() * (table.kind() == index_kind::chained ? 2 : 1);
}

} // namespace

int64_t derotation::bytes_needed(const candidate_table& table)
{
    constexpr int64_t least_buffered = 4;
    return (rotation_vectors(table) + least_buffered) * table.fft_len() * int64_t{ sizeof(sample) };
}

derotation::derotation(const candidate_table& table, bool shift)
    : d_fft_len(table.fft_len()),
      d_num_candidates(table.num_candidates()),
      d_subblocks(table.index_len()),
      d_dc_position(shift ? d_fft_len / 2 : 0)
{
    check_memory(bytes_needed(table),
                 fmt::format("undoing {} candidates with fft_len {}", d_num_candidates, d_fft_len),
                 "use fewer candidates");
    const int vectors = rotation_vectors(table);
    d_rotations.reserve(static_cast<size_t>(vectors) * d_fft_len);
    for (int u = 0; u < vectors; u++) {
        for (int n = 0; n < d_fft_len; n++) {
            const int bin = wrap(n - d_dc_position, d_fft_len);
            d_rotations.push_back(u < d_num_candidates
                                      ? table.rotation(u, bin)
                                      : table.chain_rotation(u - d_num_candidates, bin));
        }
    }
}

void derotation::apply(const sample* in, const int* index, sample* out) const
{
    if (d_subblocks > 1) {
        for (int n = 0; n < d_fft_len; n++) {
            out[n] = in[n] * std::conj(rotation(index[(n - d_dc_position) & (d_subblocks - 1)])[n]);
        }
        return;
    }
    // Always the unaligned kernel, so that rounding does not depend on buffer positions.
    if (*index > 0) {
        volk_32fc_x2_multiply_conjugate_32fc_u(
            out, in, rotation(*index % d_num_candidates), d_fft_len);
    } else if (in != out) {
        std::copy_n(in, d_fft_len, out);
    }
    if (*index >= d_num_candidates) {
        volk_32fc_x2_multiply_conjugate_32fc_u(
            out, out, rotation(d_num_candidates + *index / d_num_candidates), d_fft_len);
    }
}

} // namespace gr::slm::dsp
