// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate_scorer.h"

#include <memory>

namespace gr::slm::dsp {

//! The candidate that fits a symbol best.
struct detection {
    int index = 0;
    //! 1 - (its distance to the nearest points) / (that of the next): 1 is sure, 0 a toss-up.
    float confidence = 0;
    //! By how many nats it is more likely than the next.
    float margin = 0;
};

/*!
 * Ranks the candidates of a symbol.
 *
 * The common phase normally lies near the predicted one. If no candidate fits there, the search is
 * repeated without that assumption, which recovers from a jump in phase.
 */
class candidate_search
{
public:
    //! With \p screen, the pilots rule candidates out early, and result() does not compare them.
    candidate_search(std::shared_ptr<const candidate_scorer> scorer,
                     int lowest_carrier,
                     bool screen);

    /*!
     * \param phase_variance that of the predicted phase
     * \param noise the noise power of an average carrier, or 0 if the weights rest on a guess
     * \return whether the scores are finite
     */
    bool run(const equalized_symbol& symbol, double phase_variance, float noise);

    int best() const { return d_best; }
    detection result() const;

    //! Writes up to \p most candidates that could still be the right one, best first.
    int shortlist(int most, int* candidates) const;

    float distance(int candidate) const { return d_scores.distance[candidate]; }
    sample correction(int candidate) const { return d_scores.correction[candidate]; }

    //! Whether the best fit had to give up the predicted phase.
    bool jumped() const { return d_jumped; }

    const candidate_scorer& scorer() const { return *d_scorer; }

private:
    void score(const equalized_symbol& symbol, const phase_hypothesis& hypothesis);
    bool fits_well(const equalized_symbol& symbol, float noise) const;
    void try_every_phase(const equalized_symbol& symbol, float penalty);

    std::shared_ptr<const candidate_scorer> d_scorer;
    int d_lowest;
    bool d_screens;
    candidate_scores d_scores;
    int d_best = 0;
    bool d_jumped = false;
};

} // namespace gr::slm::dsp
