// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate_scorer.h"

#include <memory>

namespace gr::slm::dsp {

//! The right candidate's distance is about 1 nat per carrier, and seldom exceeds this.
constexpr float usual_distance = 1.5F;

//! A candidate this many nats behind the best is right for about 1 symbol in 10,000.
constexpr float shortlist_margin = 9;

//! The index that fits a symbol best.
struct detection {
    std::vector<int> index; //!< of candidate_table::index_len() numbers
    //! 1 - (its distance to the nearest points) / (that of the next): 1 is sure, 0 a toss-up.
    float confidence = 0;
    //! By how many nats it is more likely than the next.
    float margin = 0;
    //! The factor of magnitude 1 that removes the symbol's common phase.
    sample correction = 1;
};

/*!
 * Ranks the candidates for each subblock that chooses one. A choice is a list of one candidate for
 * each of those. Except in a per_subblock set, the whole symbol counts as the only subblock here.
 * This class serves a set with a single index, and the other kinds derive from it.
 *
 * The common phase normally lies near the predicted one. If no candidate fits there, the search is
 * repeated without that assumption, which recovers from a jump in phase.
 */
class candidate_search
{
public:
    //! The pilots rule most candidates out early. \p needs_confidence keeps the nearest rivals in.
    static std::unique_ptr<candidate_search> make(std::shared_ptr<const candidate_scorer> scorer,
                                                  bool needs_confidence);

    candidate_search(std::shared_ptr<const candidate_scorer> scorer, bool needs_confidence);
    virtual ~candidate_search() = default;

    /*!
     * Ranks the latest symbol, which may be done more than once.
     *
     * \param phase_variance that of the predicted phase
     * \param noise the noise power of an average carrier, or 0 if the weights rest on a guess
     * \param is_nearly_empty a transmitter is likely to have left the symbol unrotated
     * \return whether the scores are finite
     */
    bool
    run(const equalized_symbol& symbol, double phase_variance, float noise, bool is_nearly_empty);

    //! In place of run(), for a symbol that cannot be scored. All candidates cost the same.
    void give_up();

    //! The best candidate of each subblock.
    const std::vector<int>& best() const { return d_best; }

    //! Writes up to \p most candidates of \p subblock that could still be right, best first.
    int shortlist(int subblock, int most, int* listed) const;

    float distance(int subblock, int candidate) const
    {
        return d_scores[subblock].distance[candidate];
    }

    //! The distance of the best candidates, over all subblocks.
    float distance() const { return d_distance; }

    //! What undoes the rotation of \p choice on each position. It is valid until the next call.
    virtual const complex_band& undoing(const std::vector<int>& choice)
    {
        return d_scorer->undo(choice[0]);
    }

    //! What then undoes the common phase.
    sample correction(const std::vector<int>& choice) const
    {
        return d_scores[0].correction[choice[0]];
    }

    //! Whether the best fit had to give up the predicted phase.
    bool jumped() const { return d_jumped; }

    //! Before conclude(): whether the best fit contradicts the symbol before it.
    virtual bool breaks_chain() const { return false; }

    const candidate_scorer& scorer() const { return *d_scorer; }

    //! Announces a symbol that opens a frame, or else one that follows unknown symbols.
    virtual void start(bool /*opens_frame*/) {}

    //! Ends the latest symbol, and returns what it says by itself.
    virtual const detection& conclude();

    /*!
     * The decision on the oldest concluded symbol that has had none, or null. Call it after each
     * symbol until it returns null. With \p flush, no decision waits for later symbols.
     */
    virtual const detection* next_decision(bool flush);

protected:
    //! Replaces the scores that \p hypothesis improves upon, and calls find_best().
    virtual void score(const equalized_symbol& symbol, const phase_hypothesis& hypothesis);

    void find_best();

    std::vector<candidate_scores> d_scores; //!< for each subblock
    float d_cost = 0;                       //!< of the best candidates

private:
    void try_phase(const equalized_symbol& symbol, phase_hypothesis hypothesis);
    bool fits_well(const equalized_symbol& symbol, float noise);
    void try_every_phase(const equalized_symbol& symbol, float penalty);

    std::shared_ptr<const candidate_scorer> d_scorer;
    bool d_needs_confidence;
    std::vector<int> d_best;
    float d_distance = 0;
    float d_rotation_penalty = 0;
    bool d_jumped = false;
    bool d_gave_up = false;
    detection d_found;
    bool d_undecided = false;
};

std::unique_ptr<candidate_search> make_chain_search(std::shared_ptr<const candidate_scorer> scorer,
                                                    bool needs_confidence);
std::unique_ptr<candidate_search>
make_subblock_index_search(std::shared_ptr<const candidate_scorer> scorer);

} // namespace gr::slm::dsp
