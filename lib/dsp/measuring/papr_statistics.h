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
    //! The \p bins divide 0 to 60 dB evenly, and a value is rounded up to the next one.
    explicit papr_statistics(std::vector<uint64_t> bins = std::vector<uint64_t>(6000));

    //! Leaves out a value that is not finite, and then returns false.
    bool add(float papr_db);

    const std::vector<uint64_t>& bins() const { return d_bins; }
    uint64_t count() const { return d_count; }
    float last_db() const { return d_last_db; }
    float max_db() const { return d_max_db; }
    float mean_db() const { return static_cast<float>(d_sum_db / static_cast<double>(d_count)); }

    //! The share of values above each of \p levels_db; zeros while empty.
    std::vector<double> ccdf(const std::vector<float>& levels_db) const;

    //! The lowest level that at most \p probability of the values exceed.
    double level_db(double probability) const;

private:
    size_t bin_of(double steps) const;

    std::vector<uint64_t> d_bins;
    float d_bins_per_db;
    uint64_t d_count;
    double d_sum_db = 0;
    float d_last_db = std::numeric_limits<float>::quiet_NaN();
    float d_max_db = d_last_db;
};

} // namespace gr::slm::dsp
