// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "last_stages.h"
#include "prefetcher.h"

namespace gr::slm::dsp {

/*!
 * Estimates the peaks of one symbol's candidates, each only as far as it may still be the lowest.
 *
 * The peak in a segment of a candidate is a lower bound on its whole peak. So all candidates
 * advance one segment at a time, and those whose estimate passes a limit are set aside. The first
 * limit is a guess at the winner's peak, learnt from earlier symbols. If the guess proves too low,
 * the limit rises and the candidates below it resume. The guess therefore affects only the speed.
 */
class pruned_search
{
public:
    //! \p stages must outlive the search.
    pruned_search(last_stages& stages, const candidate_table& table, int oversample);

    /*!
     * Covers the first \p active candidates of the loaded symbol. An estimate is complete if it is
     * within the contention limit of the lowest, and may be too low otherwise.
     */
    symbol_estimates
    estimate_all(int active, float mean_power, const estimate_error& error, prefetcher& next);

    //! The estimate for one candidate, which is complete unless it is above \p limit.
    float estimate_one(int candidate, float limit);

private:
    //! Estimates \p segment for the candidates that wait for it and are within \p limit.
    void advance(int segment, float limit);

    //! The candidates that have come as far as \p segment. The last queue holds the complete ones.
    int* queue(int segment) { return &d_queues[segment * d_estimates.size()]; }

    last_stages& d_stages;
    int d_segments;
    float d_guessed_papr;
    std::vector<float> d_estimates;
    std::vector<int> d_queues;
    std::vector<int> d_queue_lengths;
};

} // namespace gr::slm::dsp
