// SPDX-License-Identifier: GPL-3.0-or-later

#include "candidate_table.h"

#include "dsp/checks.h"

#include <algorithm>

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

void candidate_table::set_fixed_bins(std::vector<int> bins)
{
    std::sort(bins.begin(), bins.end());
    bins.erase(std::unique(bins.begin(), bins.end()), bins.end());
    d_fixed_bins = std::move(bins);
    d_is_fixed.assign(d_fft_len, false);
    for (const int bin : d_fixed_bins) {
        d_is_fixed[bin] = true;
    }
}

candidate_table candidate_table::with_fixed_carriers(const std::vector<int>& carriers) const
{
    if (d_kind == index_kind::chained && !carriers.empty()) {
        refuse("a chained set cannot keep carriers fixed, because it names the previous candidate "
               "by shifting the whole symbol; use candidate_set.designed or per_subblock");
    }
    std::vector<int> bins = d_fixed_bins;
    for (const int carrier : carriers) {
        check_range("one of the fixed carriers", carrier, -d_fft_len / 2, d_fft_len - 1);
        bins.push_back(wrap(carrier, d_fft_len));
    }
    candidate_table table = *this;
    table.set_fixed_bins(std::move(bins));
    if (table.d_fixed_bins.size() == static_cast<size_t>(d_fft_len)) {
        refuse("all {} carriers are fixed, which leaves none to rotate; fix only those that the "
               "receiver needs before it knows the index, such as the pilots",
               d_fft_len);
    }
    for (int u = 0; !is_split() && u < d_num_candidates; u++) {
        for (const int bin : table.d_fixed_bins) {
            table.phase(u, bin) = 0;
        }
    }
    return table;
}

candidate_table candidate_table::without_fixed_carriers() const
{
    candidate_table table = *this;
    table.set_fixed_bins({});
    return table;
}

candidate_table candidate_table::oversampled(int factor) const
{
    candidate_table table = *this;
    table.d_fft_len *= factor;
    for (int& shift : table.d_shifts) {
        shift *= factor;
    }
    std::vector<int> bins = d_fixed_bins;
    for (int& bin : bins) {
        bin = wrap(signed_carrier(bin, d_fft_len), table.d_fft_len);
    }
    table.set_fixed_bins(std::move(bins));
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
