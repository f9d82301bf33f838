// SPDX-License-Identifier: GPL-3.0-or-later

#include "candidate_search.h"

namespace gr::slm::dsp {

namespace {

//! A jump in phase is believed only if it makes the symbol this many nats more likely.
constexpr float jump_penalty = 10;

//! A candidate this many nats behind the best is right for about 1 symbol in 10,000.
constexpr float shortlist_margin = 9;

//! The right candidate's pilots fit this many nats worse than the best for under 1 symbol in 10^5.
constexpr float pilot_margin = 16;

//! The right candidate's distance is about 1 nat per carrier, and seldom exceeds this.
constexpr float good_distance_per_carrier = 1.5F;

/*!
 * Values that fit no point have a mean distance of spacing^2 / 6. A noise power above an eighth of
 * that could therefore be the result of wrong decisions.
 */
bool is_trustworthy(float noise, const constellation& points)
{
    return noise < points.spacing() * points.spacing() / (6 * 8);
}

} // namespace

candidate_search::candidate_search(std::shared_ptr<const candidate_scorer> scorer,
                                   int lowest_carrier,
                                   bool screen)
    : d_scorer(std::move(scorer)),
      d_lowest(lowest_carrier),
      d_screens(screen),
      d_scores(d_scorer->num_candidates())
{
}

bool candidate_search::run(const equalized_symbol& symbol, double phase_variance, float noise)
{
    const auto prior_weight = static_cast<float>(1 / (2 * phase_variance));
    d_scores.clear();
    d_jumped = false;
    const bool screened = d_screens && noise > 0;
    phase_hypothesis predicted_phase{ 1, prior_weight };
    predicted_phase.pilot_margin = screened ? pilot_margin : predicted_phase.pilot_margin;
    score(symbol, predicted_phase);
    if (noise == 0 || !fits_well(symbol, noise)) {
        if (screened) {
            score(symbol, { 1, prior_weight });
        }
        if (!symbol.pilots.empty()) {
            // Interference on a pilot may have pulled the phase away.
            score(symbol, { 1, prior_weight, false, 0 });
        }
        const float predicted = d_scores.cost[d_best];
        try_every_phase(symbol, noise > 0 ? jump_penalty : distance(d_best) / 2);
        d_jumped = d_scores.cost[d_best] < predicted;
    }
    return std::isfinite(d_scores.cost[d_best]);
}

void candidate_search::score(const equalized_symbol& symbol, const phase_hypothesis& hypothesis)
{
    d_scorer->score(symbol, hypothesis, d_scores);
    const float* costs = d_scores.cost.data();
    float least = costs[0];
    d_best = 0;
    for (int u = 1; u < d_scorer->num_candidates(); u++) {
        d_best = costs[u] < least ? u : d_best;
        least = std::min(least, costs[u]);
    }
}

bool candidate_search::fits_well(const equalized_symbol& symbol, float noise) const
{
    const auto pilots = static_cast<float>(symbol.pilots.size());
    if (!(distance(d_best) < good_distance_per_carrier * static_cast<float>(symbol.count))) {
        return false;
    }
    if (symbol.pilots.empty()) {
        return is_trustworthy(noise, symbol.points);
    }
    float misfit = 0;
    for (size_t n = 0; n < symbol.pilots.size(); n++) {
        const int carrier = symbol.pilots[n];
        const sample z = symbol.values[carrier - d_lowest] * d_scorer->undo(d_best, carrier);
        misfit += symbol.weights[carrier - d_lowest] *
                  std::norm(z * correction(d_best) - symbol.pilot_values[n]);
    }
    // Each pilot adds 1 on average, with a standard deviation of 1.
    return misfit < pilots + 4 * std::sqrt(pilots);
}

void candidate_search::try_every_phase(const equalized_symbol& symbol, float penalty)
{
    if (!symbol.pilots.empty()) {
        score(symbol, { 1, 0, true, penalty });
        return;
    }
    // Each step moves the outermost point by half the spacing, over one sector of symmetry.
    const constellation& points = symbol.points;
    const double sector = two_pi / points.symmetry();
    const int steps = static_cast<int>(
        std::ceil(2 * sector * std::sqrt(points.highest_power()) / points.spacing()));
    for (int n = 0; n < steps; n++) {
        score(symbol, { phasor(sector * ((n + 0.5) / steps - 0.5)), 0, false, penalty });
    }
}

detection candidate_search::result() const
{
    float next_distance = std::numeric_limits<float>::infinity();
    float next_cost = next_distance;
    for (int u = 0; u < d_scorer->num_candidates(); u++) {
        if (u != d_best) {
            next_distance = std::min(next_distance, distance(u));
            next_cost = std::min(next_cost, d_scores.cost[u]);
        }
    }
    const float confidence =
        next_distance > distance(d_best) ? 1 - distance(d_best) / next_distance : 0;
    return { d_best, confidence, next_cost - d_scores.cost[d_best] };
}

int candidate_search::shortlist(int most, int* candidates) const
{
    const float* costs = d_scores.cost.data();
    const float limit = costs[d_best] + shortlist_margin;
    candidates[0] = d_best;
    int count = 1;
    for (int u = 0; most > 1 && u < d_scorer->num_candidates(); u++) {
        if (u == d_best || !(costs[u] < (count < most ? limit : costs[candidates[count - 1]]))) {
            continue;
        }
        // An insertion sort, which drops the last entry once the list is full.
        count = std::min(count + 1, most);
        int place = count - 1;
        for (; place > 1 && costs[candidates[place - 1]] > costs[u]; place--) {
            candidates[place] = candidates[place - 1];
        }
        candidates[place] = u;
    }
    return count;
}

} // namespace gr::slm::dsp
