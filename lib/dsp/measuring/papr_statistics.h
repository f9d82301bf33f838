// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

namespace gr::slm::dsp {

//! The distribution of PAPR values, in constant memory. Its results are NaN while empty.
class papr_statistics
{
public:
    //! Leaves out NaN, and then returns false.
    bool add(float papr_db);

    uint64_t count() const { return d_count; }
    float last_db() const { return d_last_db; }
    float max_db() const { return d_max_db; }
    float mean_db() const { return static_cast<float>(d_sum_db / static_cast<double>(d_count)); }

    //! The share of values above each of the rising \p levels_db; zeros while empty.
    std::vector<float> ccdf(const std::vector<float>& levels_db) const;

    //! The lowest level that at most \p probability of the values exceed, to 0.01 dB.
    float level_db(double probability) const;

private:
    static constexpr int bins_per_db = 100;

    //! Bin n counts the values above (n - 1) / 100 dB and up to n / 100 dB.
    std::vector<uint64_t> d_bins = std::vector<uint64_t>(size_t{ 60 } * bins_per_db);
    uint64_t d_count = 0;
    double d_sum_db = 0;
    float d_last_db = std::numeric_limits<float>::quiet_NaN();
    float d_max_db = d_last_db;
};

} // namespace gr::slm::dsp
