// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace gr::slm::dsp {

//! A level needs this many spans, which a radio's start-up spike of 128 samples does not fill.
constexpr double least_spans = 8;

//! The threshold stays this close to the noise, so that weak bursts count as signal.
constexpr double above_noise_db = 6;

//! Two distinct levels in a power_histogram, in dB.
struct level_pair {
    double low_db;      //!< the median of the lower level
    double contrast_db; //!< from there to the lower edge of what lies above it
    double weakest_db;  //!< the lowest level that stands clear of the lower one
    double edges;       //!< how often the power stepped from one level to the other
    bool is_main;       //!< the contrast is that of most upper spans, not only of a few
    int span;           //!< in samples
};

/*!
 * How often each mean power occurs among consecutive spans of a signal, and how often the power
 * steps across it. A median filter over three spans comes first, so that spikes form no level.
 */
class power_histogram
{
public:
    //! Returns whether the power is one that has seldom occurred.
    bool add(double power);

private:
    friend class power_distribution;
    static constexpr int highest_db = 400;
    static constexpr int bins_per_db = 4;
    static constexpr int bins = 2 * highest_db * bins_per_db;

    std::vector<double> d_counts = std::vector<double>(bins);
    std::vector<double> d_edge_steps = std::vector<double>(bins); //!< a running sum gives edges
    std::array<int, 3> d_raw{};      //!< the bins of the latest spans; bin 0 stands for none
    std::array<int, 5> d_filtered{}; //!< the same, after the median filter
    int d_last = 0;                  //!< the highest bin in use
};

//! What a power_histogram holds at one moment, with all that lies below a floor raised to it.
class power_distribution
{
public:
    power_distribution(const power_histogram& histogram, double floor_db);

    double count() const { return d_below.back(); }

    //! The power that \p rank spans lie below.
    double level_db(double rank) const;

    //! The number of spans below \p db.
    double rank(double db) const;

    //! The variance of the power in dB.
    double variance() const;

    /*!
     * Appends every way to split the spans into a narrow lower level and the rest, with few spans
     * in the middle third between the two.
     */
    void find_pairs(int span, std::vector<level_pair>& pairs) const;

private:
    double db_of(size_t bin) const
    {
        return d_lowest_db + static_cast<double>(bin) / power_histogram::bins_per_db;
    }

    double d_lowest_db = 0;
    std::vector<double> d_below{ 0 }; //!< the spans before each bin, and last all of them
    std::vector<double> d_edges;      //!< across the upper end of each bin
};

} // namespace gr::slm::dsp
