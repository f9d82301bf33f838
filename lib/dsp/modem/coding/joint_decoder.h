// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "viterbi.h"

#include <cstddef>

namespace gr::slm::dsp {

/*!
 * A Viterbi decoder that finds the SLM candidate of each symbol together with the data.
 *
 * Each OFDM symbol, or each subblock that has an index of its own, is one stretch of the trellis.
 * That stretch is run once for every plausible candidate, from the same path metrics, and each end
 * state keeps its best result. A wrong candidate gives soft bits that fit no codeword, so its paths
 * fall behind.
 */
class joint_decoder
{
public:
    //! The most candidates that one stretch may have.
    static constexpr int max_candidates = 16;

    //! Begins a codeword in state 0.
    void start();

    //! Begins a stretch that holds \p steps steps of the trellis.
    void begin_stretch(int steps);

    /*!
     * Runs the stretch on the soft bits of one candidate. \p offset is added to the
     * metrics of its paths, and makes them comparable with those of the other candidates.
     */
    void add_candidate(const int16_t* soft, int offset);

    //! Ends the stretch, and returns which of the added candidates has the best path so far.
    int end_stretch();

    //! Replaces \p data with the bytes on the best path that ends in state 0.
    void finish(bytes& data) const;

private:
    struct stretch {
        size_t first_decision;
        int steps;
        std::array<uint8_t, trellis_states> winners; //!< the candidate of each end state
    };

    path_metrics d_metrics{}; //!< at the start of the current stretch
    survivors d_best{};       //!< at its end, over the candidates so far
    int d_candidates = 0;
    int d_total_steps = 0;
    std::vector<stretch> d_stretches;
    std::vector<uint64_t> d_decisions; //!< for each stretch, one run of words per candidate
    size_t d_decisions_used = 0;
};

} // namespace gr::slm::dsp
