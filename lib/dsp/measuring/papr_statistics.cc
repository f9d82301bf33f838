// SPDX-License-Identifier: GPL-3.0-or-later

#include "papr_statistics.h"

#include "dsp/checks.h"

#include <algorithm>
#include <cmath>

namespace gr::slm::dsp {

bool papr_statistics::add(float papr_db)
{
    if (std::isnan(papr_db)) {
        return false;
    }
    const float bin = std::clamp<float>(
        std::ceil(papr_db * bins_per_db), 0, static_cast<float>(d_bins.size() - 1));
    d_bins[static_cast<size_t>(bin)]++;
    d_count++;
    d_sum_db += papr_db;
    d_last_db = papr_db;
    d_max_db = std::fmax(d_max_db, papr_db);
    return true;
}

std::vector<float> papr_statistics::ccdf(const std::vector<float>& levels_db) const
{
    std::vector<float> shares;
    uint64_t above = d_count;
    size_t bin = 0;
    for (const float level : levels_db) {
        for (; bin < d_bins.size() && static_cast<long>(bin) <= std::lround(level * bins_per_db);
             bin++) {
            above -= d_bins[bin];
        }
        shares.push_back(above == 0 ? 0 : static_cast<float>(above) / static_cast<float>(d_count));
    }
    return shares;
}

float papr_statistics::level_db(double probability) const
{
    check_range("probability", probability, 0.0, 1.0);
    if (d_count == 0) {
        return std::numeric_limits<float>::quiet_NaN();
    }
    size_t bin = 0;
    for (uint64_t above = d_count - d_bins[0];
         static_cast<double>(above) > probability * static_cast<double>(d_count);) {
        above -= d_bins[++bin];
    }
    return static_cast<float>(bin) / bins_per_db;
}

} // namespace gr::slm::dsp
