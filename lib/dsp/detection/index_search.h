// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier_layout.h"
#include "constellation.h"
#include "dsp/tables/candidate_table.h"

namespace gr::slm::dsp {

//! One carrier of a received, equalised symbol.
struct observation {
    int carrier;  //!< its signed frequency
    float weight; //!< |H|^2, about 1 on average
    sample value;
    sample expected; //!< a pilot's value, or the point that data was sliced to
    int label;       //!< the index of that point
};

//! The carriers that a decision rests on: the pilots, and after them the data.
struct evidence {
    const observation* carriers;
    int pilots;
    int count;
    const constellation* points;
};

//! How well each candidate explains a symbol, at the common phase that suits it best.
struct candidate_fits {
    explicit candidate_fits(int num_candidates);

    //! Forgets all fits.
    void clear();

    std::vector<float> cost;
    //! The factor of magnitude 1 that removes that phase.
    std::vector<float> correction_re;
    std::vector<float> correction_im;
};

/*!
 * Scores every candidate of a symbol, one candidate a vector lane:
 *
 *     cost_j = min over phi of  sum_k w_k |Y_k conj(P_j(k)) exp(-i phi) - X_k|^2
 *                               + |prior| |exp(i phi) - prior / |prior||^2
 *
 * X_k is the pilot, or the point nearest at the phase that pilots and prior suggest.
 */
class index_search
{
public:
    explicit index_search(const candidate_table& table);

    int num_candidates() const { return d_num_candidates; }

    //! Puts cost + \p penalty into \p fits wherever that is lower than what they hold.
    void improve(const evidence& symbol, sample prior, float penalty, candidate_fits& fits) const;

    //! conj(P_j(k)) for a signed carrier.
    sample undo(int candidate, int carrier) const
    {
        const float* row = d_dc_row + ptrdiff_t{ 2 } * d_width * carrier;
        return { row[candidate], row[d_width + candidate] };
    }

    //! Refuses two candidates that look alike under some common phase, even without noise.
    void check_distinguishable(const carrier_layout& layout, const constellation& points) const;

    index_search(const index_search&) = delete;
    index_search& operator=(const index_search&) = delete;

private:
    bool differ(int j,
                int v,
                const std::vector<int>& pilots,
                const std::vector<int>& data,
                int symmetry) const;

    int d_num_candidates;
    int d_width; //!< U, rounded up to whole vectors
    //! For each carrier in rising order, the real parts of conj(P) and then the imaginary.
    aligned_vector<float> d_rows;
    const float* d_dc_row;
};

} // namespace gr::slm::dsp
