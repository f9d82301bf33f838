// SPDX-License-Identifier: GPL-3.0-or-later

#include "state_guesser.h"

#include <numeric>

namespace gr::slm::dsp {

namespace {

//! Two products are the fewest that can disagree.
constexpr size_t least_pilots = 3;

//! These many values single out an index of a clean symbol, and more would only take time.
constexpr size_t most_pilots = 12;
constexpr size_t most_psk_data = 128;
constexpr size_t most_qam_data = 1024;

//! A candidate is tried if its products add up to this share of the best, and so many at most.
constexpr float rival_share = 0.8F;
constexpr int most_rivals = 8;

auto by_falling(const std::vector<float>& fits)
{
    return [&fits](int a, int b) { return fits[a] > fits[b]; };
}

} // namespace

state_guesser::state_guesser(const candidate_scorer& scorer,
                             const std::vector<complex_band>& unlink)
    : d_scorer(scorer),
      d_unlink(unlink),
      d_candidate_fits(scorer.num_candidates()),
      d_candidates(scorer.num_candidates()),
      d_state_fits(scorer.num_candidates())
{
    std::iota(d_candidates.begin(), d_candidates.end(), 0);
}

sample state_guesser::raised(sample x) const
{
    sample result = x;
    for (int n = 1; n < d_power; n++) {
        result *= x;
    }
    return result;
}

void state_guesser::pick_positions(const equalized_symbol& symbol)
{
    const bool uses_pilots = symbol.pilots.size() >= least_pilots;
    d_power = uses_pilots ? 1 : symbol.points.symmetry();
    d_positions.clear();
    d_known.clear();
    const bool is_psk = symbol.points.highest_power() < 2 * symbol.points.lowest_power();
    const size_t most = uses_pilots ? most_pilots : is_psk ? most_psk_data : most_qam_data;
    for (int n = 0; n < symbol.values.span() && d_positions.size() < most; n++) {
        if (symbol.weights[n] > 0 && (symbol.is_pilot[n] > 0) == uses_pilots) {
            d_positions.push_back(n);
            d_known.push_back(uses_pilots ? symbol.values[n] * std::conj(symbol.pilot_values[n])
                                          : symbol.values[n]);
        }
    }
    d_values.resize(d_known.size());
}

int state_guesser::usual_step() const
{
    // The majority vote of Boyer and Moore.
    int step = 0;
    int lead = 0;
    for (size_t n = 1; n < d_positions.size(); n++) {
        const int next = d_positions[n] - d_positions[n - 1];
        step = lead == 0 ? next : step;
        lead += next == step ? 1 : -1;
    }
    return step;
}

void state_guesser::undo(int candidate)
{
    const complex_band& rotations = d_scorer.undo(candidate);
    for (size_t n = 0; n < d_known.size(); n++) {
        d_values[n] = d_known[n] * rotations[d_positions[n]];
    }
}

void state_guesser::sort(const equalized_symbol& symbol,
                         iterator first,
                         iterator middle,
                         iterator last)
{
    pick_positions(symbol);
    const int step = usual_step();
    const int num_candidates = d_scorer.num_candidates();
    for (int u = 0; u < num_candidates; u++) {
        undo(u);
        sample sum = 0;
        for (size_t n = 1; n < d_values.size(); n++) {
            if (d_positions[n] - d_positions[n - 1] == step) {
                sum += raised(d_values[n] * std::conj(d_values[n - 1]));
            }
        }
        // The order of the arguments turns NaN into 0.
        d_candidate_fits[u] = std::max(0.0F, std::norm(sum));
    }
    const int rivals = std::min(most_rivals, num_candidates);
    std::partial_sort(d_candidates.begin(),
                      d_candidates.begin() + rivals,
                      d_candidates.end(),
                      by_falling(d_candidate_fits));

    std::fill(d_state_fits.begin(), d_state_fits.end(), 0.0F);
    const float least = rival_share * d_candidate_fits[d_candidates[0]];
    for (int rank = 0; rank < rivals && d_candidate_fits[d_candidates[rank]] > least; rank++) {
        undo(d_candidates[rank]);
        for (int p = 0; p < num_candidates; p++) {
            sample sum = 0;
            for (size_t n = 0; n < d_values.size(); n++) {
                sum += raised(d_values[n] * d_unlink[p][d_positions[n]]);
            }
            d_state_fits[p] = std::max(d_state_fits[p], std::norm(sum));
        }
    }
    std::partial_sort(first, middle, last, by_falling(d_state_fits));
}

} // namespace gr::slm::dsp
