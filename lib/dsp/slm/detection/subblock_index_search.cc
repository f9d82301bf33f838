// SPDX-License-Identifier: GPL-3.0-or-later

// The search for a per_subblock set. The subblocks choose for themselves, and share one phase.

#include "candidate_search.h"

namespace gr::slm::dsp {

namespace {

//! How often the symbol is scored, at most, while the common phase converges.
constexpr int most_rounds = 3;

//! A phase step that moves the outermost point by less than this share of the spacing changes few
//! decisions, so the scores can be extrapolated.
constexpr float small_step = 0.125F;

class subblock_index_search final : public candidate_search
{
public:
    explicit subblock_index_search(std::shared_ptr<const candidate_scorer> shared_scorer)
        : candidate_search(std::move(shared_scorer), false),
          d_subblocks(static_cast<int>(d_scores.size())),
          d_num_candidates(scorer().num_candidates()),
          d_folded(d_subblocks),
          d_fits(static_cast<size_t>(d_subblocks) * d_num_candidates),
          d_undoing(scorer().undo(0))
    {
    }

    const complex_band& undoing(const std::vector<int>& choice) override
    {
        for (int first = 0; first < d_subblocks; first++) {
            const complex_band& undo = scorer().undo(choice[subblock_at(first)]);
            for (int n = first; n < d_undoing.size(); n += d_subblocks) {
                d_undoing.set(n, undo[n]);
            }
        }
        return d_undoing;
    }

private:
    //! The cost and the distance of a candidate in a subblock, as parabolas in a step of the phase.
    struct fit {
        float cost = 0;
        float distance = 0;
        float slope = 0;
        float curvature = 0;

        //! The limit on outliers can make the parabola promise more than there is to gain.
        float change(float step) const
        {
            return std::max(step * (curvature * step - 2 * slope), -0.95F * distance);
        }
    };

    int subblock_at(int position) const
    {
        return (scorer().lowest() + position) & (d_subblocks - 1);
    }
    fit* fits_of(int subblock) { return &d_fits[static_cast<size_t>(subblock) * d_num_candidates]; }

    void measure(const equalized_symbol& symbol, sample correction, float rotation_penalty)
    {
        std::fill(d_fits.begin(), d_fits.end(), fit());
        for (int u = 0; u < d_num_candidates; u++) {
            scorer().score_folded(symbol, u, correction, d_folded);
            for (int n = 0; n < d_folded.cost.size(); n++) {
                fit& sum = fits_of(subblock_at(n))[u];
                sum.cost += d_folded.cost[n];
                sum.distance += d_folded.distance[n];
                sum.slope += d_folded.slope[n];
                sum.curvature += d_folded.curvature[n];
            }
            for (int subblock = 0; u > 0 && subblock < d_subblocks; subblock++) {
                fits_of(subblock)[u].cost += rotation_penalty;
            }
        }
    }

    //! False for a subblock whose carriers are all empty or fixed, as all candidates fit it alike.
    bool has_choice(int subblock)
    {
        const fit* fits = fits_of(subblock);
        return std::any_of(fits, fits + d_num_candidates, [&](const fit& each) {
            return each.distance != fits->distance || each.slope != fits->slope;
        });
    }

    //! The sum over the subblocks of the candidate that is best after \p step.
    fit best_fit(float step)
    {
        fit sum;
        for (int subblock = 0; subblock < d_subblocks; subblock++) {
            const fit& best =
                *std::min_element(fits_of(subblock),
                                  fits_of(subblock) + d_num_candidates,
                                  [&](const fit& a, const fit& b) {
                                      return a.cost + a.change(step) < b.cost + b.change(step);
                                  });
            sum.cost += best.cost + best.change(step);
            sum.slope += best.slope;
            sum.curvature += best.curvature;
        }
        return sum;
    }

    void score(const equalized_symbol& symbol, const phase_hypothesis& hypothesis) override
    {
        // Newton's method for the phase, which a hypothesis without a prior takes one step of.
        const constellation& points = symbol.points;
        const float prior = hypothesis.prior_weight;
        float angle = 0;
        float step = 0;
        for (int round = 0; round < (prior > 0 && hypothesis.follow_pilots ? most_rounds : 1);
             round++) {
            measure(
                symbol, std::conj(hypothesis.phase) * phasor(angle), hypothesis.rotation_penalty);
            const fit sum = best_fit(0);
            step = (sum.slope + prior * angle) / (sum.curvature + prior + 1e-12F);
            angle -= step;
            if (std::abs(step) * std::sqrt(points.highest_power()) <=
                small_step * points.spacing()) {
                break;
            }
        }
        const float shared_cost = prior * angle * angle + hypothesis.penalty;
        if (!(best_fit(step).cost + shared_cost < d_cost)) {
            return;
        }
        const sample correction = std::conj(hypothesis.phase) * phasor(angle);
        for (int subblock = 0; subblock < d_subblocks; subblock++) {
            candidate_scores& scores = d_scores[subblock];
            scores.clear();
            const int choices = has_choice(subblock) ? d_num_candidates : 1;
            for (int u = 0; u < choices; u++) {
                const fit& each = fits_of(subblock)[u];
                scores.cost[u] = each.cost + each.change(step) + (subblock == 0 ? shared_cost : 0);
                scores.distance[u] = each.distance + each.change(step);
                scores.correction.set(u, correction);
            }
        }
        find_best();
    }

    int d_subblocks;
    int d_num_candidates;
    folded_sums d_folded;
    std::vector<fit> d_fits;
    complex_band d_undoing;
};

} // namespace

std::unique_ptr<candidate_search>
make_subblock_index_search(std::shared_ptr<const candidate_scorer> scorer)
{
    return std::make_unique<subblock_index_search>(std::move(scorer));
}

} // namespace gr::slm::dsp
