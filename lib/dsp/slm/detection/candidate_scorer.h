// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/carrier_layout.h"
#include "dsp/ofdm/equalized_symbol.h"
#include "dsp/slm/tables/candidate_table.h"

namespace gr::slm::dsp {

//! An assumption about the common phase of a symbol, relative to the predicted one.
struct phase_hypothesis {
    sample phase = 1;
    float prior_weight = 0;    //!< 1 / (2 variance) of that phase, or 0 if any phase is as likely
    bool follow_pilots = true; //!< whether the pilots may move the phase before the data is sliced
    float penalty = 0;         //!< the cost of making this assumption
    //! A candidate whose pilots fit this many nats worse than the best is not scored any further.
    float pilot_margin = std::numeric_limits<float>::infinity();
    int least_scored = 1;       //!< so many of those whose pilots fit best are scored in any case
    int previous = 0;           //!< for a chained set, the assumed candidate of the symbol before
    float rotation_penalty = 0; //!< the cost of any candidate but 0
};

//! How well each candidate explains a symbol, at the common phase that suits it best.
struct candidate_scores {
    explicit candidate_scores(int num_candidates);

    //! Forgets all scores.
    void clear()
    {
        for (real_band* each : { &cost, &distance, &data_cost }) {
            each->fill(std::numeric_limits<float>::infinity());
        }
    }

    real_band cost;            //!< the negative log-likelihood in nats, up to a constant
    real_band distance;        //!< the part of it that comes from the nearest points
    complex_band correction;   //!< the factor of magnitude 1 that removes the common phase
    real_band data_cost;       //!< the part of the cost that the data carriers add
    std::vector<int> previous; //!< of the hypothesis behind the cost

    //! The scorer's working space: the phase, distance and slope that the pilots give.
    complex_band start;
    real_band pilot_distance;
    real_band pilot_slope;
    std::vector<int> listed; //!< those that the pilots leave in the running
};

//! Sums over the positions that are equal modulo the size of these arrays, at one common phase.
struct folded_sums {
    explicit folded_sums(int period)
        : cost(period), distance(period), slope(period), curvature(period)
    {
    }

    real_band cost;
    real_band distance;
    real_band slope;     //!< half the derivative of the distance by the common phase
    real_band curvature; //!< half the second derivative
};

/*!
 * Scores every candidate of a symbol by its likelihood.
 *
 * With z_k = Y_k conj(P_u(k)) exp(-j phi), candidate u costs the minimum over phi of
 *
 *     sum over pilots of  w_k |z_k - X_k|^2
 *     - sum over data of  log sum over points x of  exp(-w_k |z_k - x|^2)
 *     + prior_weight |exp(j phi) - phase|^2.
 *
 * Summing over the points, rather than taking the nearest, matters at the low SNR of a coded link.
 *
 * The pilots are scored first, with one candidate in each vector lane. They rule out most of the
 * candidates at any usable SNR, and the data is then scored for the others, one at a time.
 */
class candidate_scorer
{
public:
    //! Refuses a table that would take too much memory, together with \p other_bytes.
    candidate_scorer(const candidate_table& table,
                     const carrier_layout& layout,
                     int64_t other_bytes = 0);

    const candidate_table& table() const { return d_table; }
    int num_candidates() const { return d_table.num_candidates(); }
    int lowest() const { return d_lowest; }

    //! Replaces each of \p scores that \p hypothesis improves upon.
    void score(const equalized_symbol& symbol,
               const phase_hypothesis& hypothesis,
               candidate_scores& scores) const;

    //! Scores \p candidate for each subblock, after multiplying the symbol by \p correction.
    void score_folded(const equalized_symbol& symbol,
                      int candidate,
                      sample correction,
                      folded_sums& sums) const;

    //! conj(P_u(k)) for a signed carrier.
    sample undo(int candidate, int carrier) const
    {
        return d_by_candidate[candidate][carrier - d_lowest];
    }

    //! conj(P_u) over the whole band.
    const complex_band& undo(int candidate) const { return d_by_candidate[candidate]; }

private:
    candidate_table d_table;
    int d_lowest;
    std::vector<complex_band> d_by_candidate;
    //! The same values transposed: for each position the real parts of all U, then the imaginary.
    aligned_vector<float> d_by_carrier;
};

} // namespace gr::slm::dsp
