// SPDX-License-Identifier: GPL-3.0-or-later

#include "candidate_table.h"

#include "dsp/checks.h"

namespace gr::slm::dsp {

candidate_table::candidate_table(int fft_len, int num_candidates, int subblocks)
    : d_fft_len(check_range("fft_len", fft_len, min_fft_len, max_fft_len)),
      d_num_candidates(check_range("num_candidates", num_candidates, 1, max_candidates)),
      d_subblocks(subblocks)
{
    const int64_t cells = int64_t{ num_candidates } * subblocks;
    // Room for this table and for the constants that an engine derives from it.
    constexpr int64_t bytes_per_cell = 32;
    check_memory(cells * bytes_per_cell,
                 fmt::format("num_candidates {} with {} subblocks", num_candidates, subblocks),
                 fmt::format("use at most {} candidates, or fewer stages",
                             max_bytes / bytes_per_cell / subblocks));
    d_shifts.resize(cells);
    d_phases.resize(cells);
}

candidate_table candidate_table::stretched(int factor) const
{
    candidate_table table = *this;
    table.d_fft_len *= factor;
    for (int& shift : table.d_shifts) {
        shift *= factor;
    }
    return table;
}

int most_stages(int fft_len)
{
    check_range("fft_len", fft_len, min_fft_len, max_fft_len);
    int most = 0;
    while (fft_len % (2 << most) == 0 && fft_len / (2 << most) >= 2) {
        most++;
    }
    if (most == 0) {
        refuse("fft_len is {}; it must be a multiple of 2^stages, so at least even", fft_len);
    }
    return most;
}

int subblocks_for(int fft_len, int stages)
{
    const int most = most_stages(fft_len);
    if (stages < 1 || stages > most) {
        refuse("stages is {}; with fft_len {} it must be from 1 to {}, so that 2^stages divides "
               "fft_len into subblocks of at least 2 carriers",
               stages,
               fft_len,
               most);
    }
    return 1 << stages;
}

} // namespace gr::slm::dsp
