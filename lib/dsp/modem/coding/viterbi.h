// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "convolutional_code.h"

namespace gr::slm::dsp {

//! The largest magnitude of a soft bit, for which the 16-bit path metrics cannot overflow.
constexpr int max_soft_bit = 511;

//! The lowest path metric that run_trellis() accepts. The highest is 0.
constexpr int lowest_metric = -12000;

//! For each state, the correlation of its best path with the soft bits. Higher is better.
using path_metrics = std::array<int16_t, trellis_states>;

/*!
 * Runs \p steps add-compare-select steps of the Viterbi algorithm.
 *
 * The trellis consists of 32 butterflies, each with a single branch metric b = +-A +-B:
 *
 *     new[2 i]     = max(old[i] + b, old[i + 32] - b)
 *     new[2 i + 1] = max(old[i] - b, old[i + 32] + b)
 *
 * \param soft the outputs A and B of each step, positive for a 1 and zero if punctured
 * \param metrics the metrics before the first step, and afterwards those after the last
 * \param decisions one word for each step, which previous_position() reads
 * \return the amount that was subtracted from all metrics to keep them in range
 */
int run_trellis(const int16_t* soft, int steps, path_metrics& metrics, uint64_t* decisions);

//! The surviving path into each state, when several candidates compete over the same steps.
struct survivors {
    std::array<int, trellis_states> metrics;
    std::array<uint8_t, trellis_states> candidates; //!< the one that each path belongs to
};

//! Replaces each survivor that \p candidate beats with its \p metrics plus \p offset.
void update_survivors(const path_metrics& metrics, int offset, uint8_t candidate, survivors& best);

//! Normalises the metrics of \p best for run_trellis(), and returns the candidate of the highest.
int normalise_survivors(const survivors& best, path_metrics& metrics);

//! Where the decision of a state lies in a word: the even states come first, and then the odd.
constexpr unsigned position_of_state(unsigned state) { return (state & 1) << 5 | state >> 1; }
constexpr unsigned state_at_position(unsigned position)
{
    return (position & 31) << 1 | position >> 5;
}

/*!
 * One step of the traceback: the position of the state that the best path into the state at
 * \p position came from. Staying with positions shortens the chain of dependent instructions.
 */
constexpr unsigned previous_position(unsigned position, uint64_t decisions)
{
    return position_of_state(position & 31) | static_cast<unsigned>(decisions >> position & 1) << 4;
}

} // namespace gr::slm::dsp
