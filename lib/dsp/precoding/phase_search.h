// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lane_frame.h"

#include <vector>

namespace gr::slm::dsp {

struct precoder_options {
    symbol_layout layout;
    std::optional<double> max_phase;
    std::vector<int> fixed_carriers; //!< counted from DC
    int iterations;
};

/*!
 * Finds one phase for each carrier that lowers a frame's peak, by stochastic gradient descent.
 *
 * Each step looks at one of the four polyphase branches of the interpolated frame, and an iteration
 * is two steps. The penalty starts broad, so that the first long steps make the whole envelope
 * flatter, and narrows to the highest peaks as the steps shrink.
 */
class phase_search
{
public:
    explicit phase_search(const precoder_options& options);

    //! What is known of a frame before the search.
    struct frame_facts {
        float gain;  //!< which gives the frame a mean power of 1
        float crest; //!< the power of its highest sample after that gain
        bool is_real;
    };

    /*!
     * Takes \p count symbols with their prefixes, and writes their rotated bodies times the gain.
     * Returns the highest power that the last steps saw, which is close to the result's peak.
     */
    float run(const sample* symbols, int count, const frame_facts& facts, sample* bodies);

private:
    struct step {
        float length;    //!< the root-mean-square change of the phases, before momentum
        float threshold; //!< of the penalty, as a share of the peak power
        bool with_edges;
    };

    void start(const frame_facts& facts);
    void make_odd(std::vector<float>& values) const;
    void descend(float length);

    int d_fft_len;
    std::unique_ptr<lane_frame> d_frame;
    std::vector<step> d_steps;
    std::vector<float> d_stated_limits;
    std::vector<float> d_limits; //!< the largest phase of each carrier in this frame
    int d_free_carriers = 0;
    std::vector<float> d_phases;
    std::vector<float> d_velocities;
    std::vector<float> d_lookahead;
    std::vector<float> d_slopes;
};

} // namespace gr::slm::dsp
