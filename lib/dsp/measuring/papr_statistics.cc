// SPDX-License-Identifier: GPL-3.0-or-later

#include "papr_statistics.h"

#include "dsp/checks.h"

#include <cmath>
#include <numeric>

namespace gr::slm::dsp {

papr_statistics::papr_statistics(std::vector<uint64_t> bins)
    : d_bins(std::move(bins)),
      d_bins_per_db(static_cast<float>(d_bins.size()) / 60),
      d_count(std::reduce(d_bins.begin(), d_bins.end()))
{
}

size_t papr_statistics::bin_of(double steps) const
{
    return static_cast<size_t>(std::fmin(std::fmax(steps, 0), d_bins.size() - 1));
}

bool papr_statistics::add(float papr_db)
{
    if (!std::isfinite(papr_db)) {
        return false;
    }
    d_bins.at(bin_of(std::ceil(papr_db * d_bins_per_db)))++;
    d_count++;
    d_sum_db += papr_db;
    d_last_db = papr_db;
    d_max_db = std::fmax(d_max_db, papr_db);
    return true;
}

std::vector<double> papr_statistics::ccdf(const std::vector<float>& levels_db) const
{
    std::vector<uint64_t> up_to(d_bins.size());
    std::partial_sum(d_bins.begin(), d_bins.end(), up_to.begin());
    std::vector<double> shares;
    for (const float level : levels_db) {
        const uint64_t above = d_count - up_to.at(bin_of(std::round(level * d_bins_per_db)));
        shares.push_back(static_cast<double>(above) / std::fmax(d_count, 1));
    }
    return shares;
}

double papr_statistics::level_db(double probability) const
{
    check_range("probability", probability, 0.0, 1.0);
    if (d_count == 0) {
        return std::numeric_limits<float>::quiet_NaN();
    }
    size_t bin = 0;
    for (uint64_t above = d_count - d_bins[0];
         static_cast<double>(above) > probability * static_cast<double>(d_count) + 1e-9;) {
        above -= d_bins[++bin];
    }
    return static_cast<double>(bin) / d_bins_per_db;
}

} // namespace gr::slm::dsp
