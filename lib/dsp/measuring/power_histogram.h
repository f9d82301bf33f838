// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::slm::dsp {

//! Two distinct levels in a power_histogram, in dB.
struct level_pair {
    double low_db;        //!< the median of the lower level
    double low_spread_db; //!< its interquartile range
    double high_db;       //!< the lower edge of what lies above it
    double weakest_db;    //!< the power that nine tenths of the upper spans exceed
    bool is_main_level;   //!< high_db stands for most of the upper spans, not only for a few
    double overlap;       //!< spans between the levels that are no edges, over the rarer level's
    uint64_t edges;       //!< how often the power stepped from one level to the other

    double contrast_db() const { return high_db - low_db; }
};

/*!
 * How often each mean power occurs among consecutive spans of a signal.
 *
 * A median filter over three spans comes first, so that isolated spikes form no level.
 */
class power_histogram
{
public:
    //! Returns whether the power is one that has seldom occurred. Zero is counted apart.
    bool add(double power);

    //! The spans that were not zero.
    uint64_t count() const { return d_count; }

    //! How often the power stepped to or from zero.
    uint64_t edges_at_zero() const { return d_edges_at_zero; }

    //! The power that \p share of those spans below \p limit_db do not exceed; -inf if none.
    double quantile_db(double share, double limit_db = highest_db) const;

    //! The variance of the power in dB.
    double variance() const;

    /*!
     * Every way to split the spans into a narrow lower level and the rest, with few spans in the
     * middle third between the two. \p short_gaps allows for gaps that are only a few spans long.
     */
    std::vector<level_pair> level_pairs(bool short_gaps) const;

private:
    static constexpr int highest_db = 400;
    static constexpr int bins_per_db = 4;
    static constexpr int bins = 2 * highest_db * bins_per_db;
    static constexpr int zero_bin = -1;

    static double db_of(int bin) { return (bin + 0.5) / bins_per_db - highest_db; }
    void count_edge();

    std::vector<uint64_t> d_counts = std::vector<uint64_t>(bins);
    std::vector<int64_t> d_edge_steps = std::vector<int64_t>(bins); //!< a running sum gives edges
    std::array<int, 3> d_raw{};      //!< the bins of the latest spans
    std::array<int, 5> d_filtered{}; //!< the same, after the median filter
    uint64_t d_added = 0;
    uint64_t d_count = 0;
    uint64_t d_edges_at_zero = 0;
    int d_first = bins; //!< the bins that are in use
    int d_last = -1;
};

} // namespace gr::slm::dsp
