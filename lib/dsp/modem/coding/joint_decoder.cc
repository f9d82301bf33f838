// SPDX-License-Identifier: GPL-3.0-or-later

#include "joint_decoder.h"

#include <limits>

namespace gr::slm::dsp {

void joint_decoder::start()
{
    d_metrics.fill(lowest_metric);
    d_metrics[0] = 0;
    d_stretches.clear();
    d_decisions_used = 0;
    d_total_steps = 0;
}

void joint_decoder::begin_stretch(int steps)
{
    d_stretches.push_back({ d_decisions_used, steps, {} });
    d_best.metrics.fill(std::numeric_limits<int>::min());
    d_candidates = 0;
    d_total_steps += steps;
}

void joint_decoder::add_candidate(const int16_t* soft, int offset)
{
    const stretch& symbol = d_stretches.back();
    const size_t first = d_decisions_used;
    d_decisions_used += symbol.steps;
    if (d_decisions.size() < d_decisions_used) {
        d_decisions.resize(2 * d_decisions_used);
    }
    path_metrics metrics = d_metrics;
    offset += run_trellis(soft, symbol.steps, metrics, &d_decisions[first]);
    update_survivors(metrics, offset, static_cast<uint8_t>(d_candidates++), d_best);
}

int joint_decoder::end_stretch()
{
    d_stretches.back().winners = d_best.candidates;
    return normalise_survivors(d_best, d_metrics);
}

void joint_decoder::finish(bytes& data) const
{
    data.resize(d_total_steps / 8 + 1);
    uint8_t* out = data.data();
    int step = d_total_steps;
    unsigned position = position_of_state(0);
    unsigned recent_bits = 0;
    for (auto symbol = d_stretches.rbegin(); symbol != d_stretches.rend(); ++symbol) {
        const uint64_t* decisions =
            &d_decisions[symbol->first_decision +
                         size_t{ symbol->winners[state_at_position(position)] } * symbol->steps];
        for (int n = symbol->steps - 1; n >= 0; n--) {
            // The last store into each byte is the one that holds all of its eight bits.
            recent_bits = recent_bits << 1 | position >> 5;
            out[--step >> 3] = static_cast<uint8_t>(recent_bits);
            position = previous_position(position, decisions[n]);
        }
    }
    data.resize((d_total_steps - code_memory) / 8);
}

} // namespace gr::slm::dsp
