// SPDX-License-Identifier: GPL-3.0-or-later

#include "derotation.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::slm::dsp {

derotation::derotation(const candidate_table& table, bool shift) : d_fft_len(table.fft_len())
{
    const int dc_position = shift ? d_fft_len / 2 : 0;
    d_rotations.reserve(static_cast<size_t>(table.num_candidates() - 1) * d_fft_len);
    for (int j = 1; j < table.num_candidates(); j++) {
        for (int n = 0; n < d_fft_len; n++) {
            d_rotations.push_back(table.rotation(j, wrap(n - dc_position, d_fft_len)));
        }
    }
}

void derotation::apply(const sample* in, int candidate, sample* out) const
{
    if (candidate == 0) {
        std::copy_n(in, d_fft_len, out);
        return;
    }
    // Always the unaligned kernel, so that rounding does not depend on buffer positions.
    volk_32fc_x2_multiply_conjugate_32fc_u(
        out, in, &d_rotations[static_cast<size_t>(candidate - 1) * d_fft_len], d_fft_len);
}

} // namespace gr::slm::dsp
