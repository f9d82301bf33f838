// SPDX-License-Identifier: GPL-3.0-or-later

// The search for a chained set: the Viterbi algorithm, whose state is the previous candidate.

#include "candidate_search.h"
#include "state_guesser.h"

#include <array>
#include <numeric>
#include <utility>

namespace gr::slm::dsp {

namespace {

//! The most symbols that a decision waits for. By then the paths have nearly always merged.
constexpr int longest_delay = 4;

//! What it costs in nats to assume that the chain broke, as it does where a symbol is lost.
constexpr float break_penalty = 16;

//! The same at the start of a frame, where a transmitter without a length tag does not restart it.
constexpr float opening_penalty = 8;

//! In a wrong state the data fits all candidates about alike, though the pilots may favour one by
//! chance. The best candidate must therefore lead by this many nats on the data alone.
constexpr float convincing_margin = 4;

//! A wrong index can match the right one on a few subblocks, but not on half of them.
constexpr float least_ratio = 2;

//! Two states may differ by little but a common phase, so a fit must lie within 0.3 radians of the
//! predicted one to rule the others out.
constexpr float least_phase_cosine = 0.955F;

//! The states that are tried one by one at the start of a frame, before all the others.
constexpr int most_guesses = 8;

class chain_search final : public candidate_search
{
public:
    chain_search(std::shared_ptr<const candidate_scorer> shared_scorer, bool needs_confidence)
        : candidate_search(std::move(shared_scorer), needs_confidence),
          d_states(scorer().num_candidates()),
          d_product(scorer().undo(0)),
          d_unlink(d_states, d_product),
          d_metrics(d_states),
          d_order(d_states),
          d_guesser(scorer(), d_unlink)
    {
        std::iota(d_order.begin(), d_order.end(), 0);
        const candidate_table& table = scorer().table();
        for (int p = 0; p < d_states; p++) {
            for (int n = 0; n < d_product.size(); n++) {
                d_unlink[p].set(n,
                                std::conj(table.chain_rotation(
                                    p, wrap(scorer().lowest() + n, table.fft_len()))));
            }
        }
        for (step& each : d_steps) {
            each.paths.resize(d_states);
        }
        d_decision.index.resize(1);
    }

    const complex_band& undoing(const std::vector<int>& choice) override
    {
        multiply_bands(
            scorer().undo(choice[0]), d_unlink[d_scores[0].previous[choice[0]]], d_product);
        return d_product;
    }

    bool breaks_chain() const override
    {
        return d_metrics[d_scores[0].previous[best()[0]]] >= break_penalty;
    }

    void start(bool opens_frame) override
    {
        std::fill(d_metrics.begin(), d_metrics.end(), opens_frame ? opening_penalty : 0);
        d_metrics[0] = 0;
        favour(0);
        d_has_to_guess = true;
    }

    const detection& conclude() override
    {
        const detection& found = candidate_search::conclude();
        const candidate_scores& scores = d_scores[0];
        const int older_best = step_of(d_concluded - 1).best;
        step& latest = step_of(d_concluded++);
        latest.best = found.index[0];
        latest.confidence = found.confidence;
        latest.margin = found.margin;
        for (int u = 0; u < d_states; u++) {
            const int p = scores.previous[u];
            const bool is_linked = found.margin > 0 && d_metrics[p] < break_penalty;
            latest.paths[u] = { u + d_states * p,
                                is_linked ? p : older_best,
                                scores.correction[u] };
        }
        for (int u = 0; u < d_states; u++) {
            // The order of the arguments turns NaN into the penalty.
            d_metrics[u] = std::min(break_penalty, scores.cost[u] - d_cost);
        }
        favour(latest.best);
        d_has_to_guess = false;
        return found;
    }

    const detection* next_decision(bool flush) override
    {
        const step& latest = step_of(d_concluded - 1);
        const bool is_settled = flush || latest.margin > shortlist_margin;
        if (d_concluded - d_decided <= (is_settled ? 0 : longest_delay)) {
            return nullptr;
        }
        int candidate = latest.best;
        for (int64_t symbol = d_concluded - 1; symbol > d_decided; symbol--) {
            candidate = step_of(symbol).paths[candidate].from;
        }
        const step& oldest = step_of(d_decided++);
        // A symbol that could not be scored keeps index 0, whatever its successor names.
        candidate = oldest.margin > 0 ? candidate : oldest.best;
        d_decision.index[0] = oldest.paths[candidate].index;
        d_decision.correction = oldest.paths[candidate].correction;
        d_decision.confidence = candidate == oldest.best ? oldest.confidence : 0;
        return &d_decision;
    }

private:
    //! The best way into one state.
    struct path {
        int index;
        int from; //!< the state before, which the index names unless the chain broke
        sample correction;
    };

    struct step {
        std::vector<path> paths;
        int best = 0;
        float confidence = 0;
        float margin = 0;
    };

    step& step_of(int64_t symbol) { return d_steps[wrap(symbol, longest_delay + 1)]; }

    void score(const equalized_symbol& symbol, const phase_hypothesis& hypothesis) override
    {
        int tried = 0;
        while (tried < d_favourites) {
            score_state(symbol, hypothesis, d_order[tried++]);
            find_best();
            if (stands_out(symbol)) {
                std::swap(d_order[0], d_order[tried - 1]);
                return;
            }
            if (std::exchange(d_has_to_guess, false)) {
                d_favourites = std::min(most_guesses, d_states);
                d_guesser.sort(
                    symbol, d_order.begin() + 1, d_order.begin() + d_favourites, d_order.end());
            }
        }
        for (const bool shortlisted : { true, false }) {
            for (int rank = tried; rank < d_states; rank++) {
                if ((d_metrics[d_order[rank]] <= shortlist_margin) == shortlisted) {
                    score_state(symbol, hypothesis, d_order[rank]);
                }
            }
            find_best();
            if (shortlisted && is_convincing(symbol)) {
                return;
            }
        }
    }

    void score_state(const equalized_symbol& symbol, phase_hypothesis hypothesis, int state)
    {
        const equalized_symbol unlinked{ d_product,           symbol.weights,     symbol.is_pilot,
                                         symbol.pilot_values, symbol.pilots,      symbol.count,
                                         symbol.points,       symbol.outlier_cost };
        hypothesis.penalty += d_metrics[state];
        hypothesis.previous = state;
        multiply_bands(symbol.values, d_unlink[state], d_product);
        scorer().score(unlinked, hypothesis, d_scores[0]);
    }

    //! Whether the best fit is so much closer than the next that no other state needs a look. This
    //! does not rest on the noise estimate, which is poor at the start of a frame.
    bool stands_out(const equalized_symbol& symbol) const
    {
        float next = std::numeric_limits<float>::infinity();
        for (int u = 0; u < d_states; u++) {
            next = u == best()[0] ? next : std::min(next, d_scores[0].distance[u]);
        }
        // Over n carriers, chance makes a fit r times closer with a probability of r^((1 - n) / 2).
        const float ratio = next / distance();
        return ratio > least_ratio && correction(best()).real() > least_phase_cosine &&
               static_cast<float>(symbol.count - 1) * std::log(ratio) / 2 > break_penalty;
    }

    //! Whether the states off the shortlist can be left out.
    bool is_convincing(const equalized_symbol& symbol) const
    {
        if (distance() < shortlist_margin) {
            return true;
        }
        const real_band& costs = d_scores[0].data_cost;
        bool leads = distance() < usual_distance * static_cast<float>(symbol.count);
        for (int u = 0; u < d_states; u++) {
            leads &= u == best()[0] || costs[u] - costs[best()[0]] > convincing_margin;
        }
        return leads;
    }

    //! Makes \p state the first and only one that the next symbol is tried with by itself.
    void favour(int state)
    {
        std::iter_swap(d_order.begin(), std::find(d_order.begin(), d_order.end(), state));
        d_favourites = 1;
    }

    int d_states;
    complex_band d_product;
    std::vector<complex_band> d_unlink; //!< conj(C_p) for each state p
    std::vector<float> d_metrics;       //!< the cost of each state, above that of the best
    std::vector<int> d_order;           //!< the states, with the d_favourites likeliest in front
    int d_favourites = 1;
    bool d_has_to_guess = false; //!< no earlier symbol tells the state
    state_guesser d_guesser;
    std::array<step, longest_delay + 1> d_steps;
    int64_t d_concluded = 0;
    int64_t d_decided = 0;
    detection d_decision;
};

} // namespace

std::unique_ptr<candidate_search> make_chain_search(std::shared_ptr<const candidate_scorer> scorer,
                                                    bool needs_confidence)
{
    return std::make_unique<chain_search>(std::move(scorer), needs_confidence);
}

} // namespace gr::slm::dsp
