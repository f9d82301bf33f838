// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate_scorer.h"

namespace gr::slm::dsp {

/*!
 * Guesses the previous candidate p that a chained symbol names, without trying all U^2 indices.
 *
 * C_p is a straight line in phase, so it rotates the product z(k + d) conj(z(k)) of any two
 * carriers at the distance d alike. The products of known values thus add up for the right
 * candidate u, whatever p is. Only the few u for which they do are then tried with each p.
 *
 * The known values are the pilots. Where there are too few, they are the data raised to the order
 * of the constellation's symmetry, which leaves little of the modulation.
 */
class state_guesser
{
public:
    //! \p unlink holds conj(C_p) for each p. Both arguments must outlive the guesser.
    state_guesser(const candidate_scorer& scorer, const std::vector<complex_band>& unlink);

    using iterator = std::vector<int>::iterator;

    //! Sorts states as std::partial_sort does, with those that suit \p symbol best first.
    void sort(const equalized_symbol& symbol, iterator first, iterator middle, iterator last);

private:
    void pick_positions(const equalized_symbol& symbol);
    int usual_step() const;
    sample raised(sample x) const;

    //! Fills d_values with the known values as they are if \p candidate was sent.
    void undo(int candidate);

    const candidate_scorer& d_scorer;
    const std::vector<complex_band>& d_unlink;
    int d_power = 1;
    std::vector<int> d_positions;
    std::vector<sample> d_known;
    std::vector<sample> d_values;
    std::vector<float> d_candidate_fits;
    std::vector<int> d_candidates;
    std::vector<float> d_state_fits;
};

} // namespace gr::slm::dsp
