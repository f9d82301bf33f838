// SPDX-License-Identifier: GPL-3.0-or-later

#include "candidate_search.h"

#include <utility>

namespace gr::slm::dsp {

namespace {

//! A jump in phase is believed only if it makes the symbol this many nats more likely.
constexpr float jump_penalty = 10;

//! The right candidate's pilots fit this many nats worse than the best for under 1 symbol in 10^5.
constexpr float pilot_margin = 16;

//! The candidate that fits second best is nearly always among this many whose pilots fit best.
constexpr int candidates_compared = 3;

//! The phases that are tried where only pilots can judge them.
constexpr int pilot_phase_steps = 32;

//! On a nearly empty symbol, the other candidates together are this many nats less likely than 0.
//! A few carriers outweigh that, so a transmitter that rotates such a symbol is still understood.
constexpr float unrotated_odds = 4;

} // namespace

std::unique_ptr<candidate_search>
candidate_search::make(std::shared_ptr<const candidate_scorer> scorer, bool needs_confidence)
{
    switch (scorer->table().kind()) {
    case index_kind::chained:
        return make_chain_search(std::move(scorer), needs_confidence);
    case index_kind::per_subblock:
        return make_subblock_index_search(std::move(scorer));
    default:
        return std::make_unique<candidate_search>(std::move(scorer), needs_confidence);
    }
}

candidate_search::candidate_search(std::shared_ptr<const candidate_scorer> scorer,
                                   bool needs_confidence)
    : d_scores(scorer->table().index_len(), candidate_scores(scorer->num_candidates())),
      d_scorer(std::move(scorer)),
      d_needs_confidence(needs_confidence),
      d_best(d_scores.size())
{
}

bool candidate_search::run(const equalized_symbol& symbol,
                           double phase_variance,
                           float noise,
                           bool is_nearly_empty)
{
    const auto prior_weight = static_cast<float>(1 / (2 * phase_variance));
    for (candidate_scores& subblock : d_scores) {
        subblock.clear();
    }
    d_cost = std::numeric_limits<float>::infinity();
    d_jumped = d_gave_up = false;
    const auto choices = static_cast<float>(d_scores.size() * d_scorer->num_candidates());
    d_rotation_penalty = is_nearly_empty ? std::log(choices) + unrotated_odds : 0;
    const bool screened = noise > 0;
    phase_hypothesis predicted_phase{ 1, prior_weight };
    predicted_phase.pilot_margin = screened ? pilot_margin : predicted_phase.pilot_margin;
    predicted_phase.least_scored = d_needs_confidence ? candidates_compared : 1;
    try_phase(symbol, predicted_phase);
    if (noise == 0 || !fits_well(symbol, noise)) {
        if (screened) {
            try_phase(symbol, { 1, prior_weight });
        }
        if (!symbol.pilots.empty()) {
            // Interference on a pilot may have pulled the phase away.
            try_phase(symbol, { 1, prior_weight, false, 0 });
        }
        const float predicted = d_cost;
        // Some phase always fits a few unknown points better than the right one does.
        const bool is_strict = noise > 0 || (is_nearly_empty && symbol.pilots.empty());
        try_every_phase(symbol, is_strict ? jump_penalty : d_distance / 2);
        d_jumped = d_cost < predicted;
    }
    return std::isfinite(d_cost);
}

void candidate_search::give_up()
{
    for (candidate_scores& subblock : d_scores) {
        subblock.cost.fill(0);
        subblock.distance.fill(0);
        subblock.correction.re.fill(1);
        subblock.correction.im.fill(0);
        std::fill(subblock.previous.begin(), subblock.previous.end(), 0);
    }
    d_gave_up = true;
    find_best();
}

void candidate_search::try_phase(const equalized_symbol& symbol, phase_hypothesis hypothesis)
{
    hypothesis.rotation_penalty = d_rotation_penalty;
    score(symbol, hypothesis);
}

void candidate_search::score(const equalized_symbol& symbol, const phase_hypothesis& hypothesis)
{
    d_scorer->score(symbol, hypothesis, d_scores[0]);
    find_best();
}

void candidate_search::find_best()
{
    d_cost = d_distance = 0;
    for (size_t subblock = 0; subblock < d_scores.size(); subblock++) {
        const float* costs = d_scores[subblock].cost.data();
        float least = costs[0];
        int best = 0;
        for (int u = 1; u < d_scorer->num_candidates(); u++) {
            best = costs[u] < least ? u : best;
            least = std::min(least, costs[u]);
        }
        d_best[subblock] = best;
        d_cost += least;
        d_distance += d_scores[subblock].distance[best];
    }
}

bool candidate_search::fits_well(const equalized_symbol& symbol, float noise)
{
    const auto pilots = static_cast<float>(symbol.pilots.size());
    if (!(d_distance < usual_distance * static_cast<float>(symbol.count))) {
        return false;
    }
    if (symbol.pilots.empty()) {
        return is_trustworthy(noise, symbol.points.spacing() * symbol.points.spacing());
    }
    float misfit = 0;
    const complex_band& undo = undoing(d_best);
    for (const int carrier : symbol.pilots) {
        const int n = carrier - d_scorer->lowest();
        misfit += symbol.weights[n] * std::norm(symbol.values[n] * undo[n] * correction(d_best) -
                                                symbol.pilot_values[n]);
    }
    // Each pilot adds 1 on average, with a standard deviation of 1.
    return misfit < pilots + 4 * std::sqrt(pilots);
}

void candidate_search::try_every_phase(const equalized_symbol& symbol, float penalty)
{
    // The pilots give the phase for each candidate, unless each subblock has its own.
    if (!symbol.pilots.empty() && d_scores.size() == 1) {
        try_phase(symbol, { 1, 0, true, penalty });
        return;
    }
    // Each step moves the outermost point by half the spacing, over one sector of symmetry.
    const constellation& points = symbol.points;
    const double sector = symbol.pilots.empty() ? two_pi / points.symmetry() : two_pi;
    const int steps = points.empty()
                          ? pilot_phase_steps
                          : static_cast<int>(std::ceil(
                                2 * sector * std::sqrt(points.highest_power()) / points.spacing()));
    for (int n = 0; n < steps; n++) {
        try_phase(symbol, { phasor(sector * ((n + 0.5) / steps - 0.5)), 0, false, penalty });
    }
}

const detection& candidate_search::conclude()
{
    d_found.index = d_best;
    d_found.correction = correction(d_best);
    d_found.confidence = d_gave_up ? 0 : 1;
    d_found.margin = std::numeric_limits<float>::infinity();
    for (size_t subblock = 0; subblock < d_scores.size(); subblock++) {
        const candidate_scores& scores = d_scores[subblock];
        const int best = d_best[subblock];
        float next = std::numeric_limits<float>::infinity();
        for (int u = 0; u < d_scorer->num_candidates(); u++) {
            if (u != best) {
                next = std::min(next, scores.distance[u]);
                d_found.margin = std::min(d_found.margin, scores.cost[u] - scores.cost[best]);
            }
        }
        const float distance = scores.distance[best];
        d_found.confidence =
            std::min(d_found.confidence, next > distance ? 1 - distance / next : 0);
    }
    d_undecided = true;
    return d_found;
}

const detection* candidate_search::next_decision(bool /*flush*/)
{
    return std::exchange(d_undecided, false) ? &d_found : nullptr;
}

int candidate_search::shortlist(int subblock, int most, int* listed) const
{
    const float* costs = d_scores[subblock].cost.data();
    const int best = d_best[subblock];
    const float limit = costs[best] + shortlist_margin;
    listed[0] = best;
    int count = 1;
    for (int u = 0; most > 1 && !d_gave_up && u < d_scorer->num_candidates(); u++) {
        if (u == best || !(costs[u] < (count < most ? limit : costs[listed[count - 1]]))) {
            continue;
        }
        // An insertion sort, which drops the last entry once the list is full.
        count = std::min(count + 1, most);
        int place = count - 1;
        for (; place > 1 && costs[listed[place - 1]] > costs[u]; place--) {
            listed[place] = listed[place - 1];
        }
        listed[place] = u;
    }
    return count;
}

} // namespace gr::slm::dsp
