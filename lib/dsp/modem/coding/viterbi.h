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

//! For each state, the best of several runs over the same steps.
struct best_paths {
    std::array<int, trellis_states> metrics;
    std::array<uint8_t, trellis_states> runs; //!< the number of the run that it came from
};

//! Keeps the states of run number \p run whose \p metrics plus \p offset are the best so far.
void keep_better_paths(const path_metrics& metrics, int offset, uint8_t run, best_paths& best);

//! Sets \p metrics so that run_trellis() can go on from \p best, and returns the best run of all.
int continue_from(const best_paths& best, path_metrics& metrics);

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
