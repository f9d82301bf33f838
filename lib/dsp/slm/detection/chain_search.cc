// SPDX-License-Identifier: GPL-3.0-or-later

// The search for a chained set: the Viterbi algorithm, whose state is the previous candidate.

#include "candidate_search.h"

#include <array>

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

class chain_search final : public candidate_search
{
public:
    chain_search(std::shared_ptr<const candidate_scorer> shared_scorer, bool needs_confidence)
        : candidate_search(std::move(shared_scorer), needs_confidence),
          d_states(scorer().num_candidates()),
          d_product(scorer().undo(0)),
          d_unlink(d_states, d_product),
          d_metrics(d_states)
    {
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

    void start(bool opens_frame) override
    {
        std::fill(d_metrics.begin(), d_metrics.end(), opens_frame ? opening_penalty : 0);
        d_metrics[0] = 0;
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
        score_states(symbol, hypothesis, true);
        const int candidate = best()[0];
        bool is_convincing = distance() < usual_distance * static_cast<float>(symbol.count);
        for (int u = 0; u < d_states; u++) {
            is_convincing &=
                u == candidate ||
                d_scores[0].data_cost[u] - d_scores[0].data_cost[candidate] > convincing_margin;
        }
        if (!is_convincing) {
            score_states(symbol, hypothesis, false);
        }
    }

    //! Scores the states on the shortlist, or else all the others.
    void score_states(const equalized_symbol& symbol,
                      const phase_hypothesis& hypothesis,
                      bool shortlisted)
    {
        const equalized_symbol unlinked{ d_product,           symbol.weights,     symbol.is_pilot,
                                         symbol.pilot_values, symbol.pilots,      symbol.count,
                                         symbol.points,       symbol.outlier_cost };
        for (int p = 0; p < d_states; p++) {
            if ((d_metrics[p] <= shortlist_margin) == shortlisted) {
                phase_hypothesis in_state = hypothesis;
                in_state.penalty += d_metrics[p];
                in_state.previous = p;
                multiply_bands(symbol.values, d_unlink[p], d_product);
                scorer().score(unlinked, in_state, d_scores[0]);
            }
        }
        find_best();
    }

    int d_states;
    complex_band d_product;
    std::vector<complex_band> d_unlink; //!< conj(C_p) for each state p
    std::vector<float> d_metrics;       //!< the cost of each state, above that of the best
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
