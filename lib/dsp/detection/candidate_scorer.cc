// SPDX-License-Identifier: GPL-3.0-or-later

#include "candidate_scorer.h"

#include "dsp/checks.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/detection/candidate_scorer.cc"
#include <hwy/foreach_target.h>

#include "slicer-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

using namespace band;

//! The factor of magnitude 1 that rotates \p x onto the real axis, which is 1 for zero.
HWY_INLINE complexes aligning(complexes x)
{
    x.re += all(1e-18F);
    const reals scale = all(1.0F) / hn::Sqrt(norm(x));
    return { x.re * scale, hn::Neg(x.im * scale) };
}

//! One vector of candidates.
struct candidate_group {
    const float* rotations;
    ptrdiff_t row_len;
    int lowest;
    const equalized_symbol& symbol;

    HWY_INLINE complexes derotated(int carrier) const
    {
        const float* row = rotations + 2 * row_len * (carrier - lowest);
        return times(all(symbol.values[carrier - lowest]), { get(row), get(row + row_len) });
    }

    HWY_INLINE reals weight(int carrier) const { return all(symbol.weights[carrier - lowest]); }
};

//! The weighted distance to the decisions, and half its derivative by the common phase.
struct fit_sums {
    HWY_INLINE fit_sums() : distance(all(0.0F)), slope(all(0.0F)) {}

    HWY_INLINE void add(complexes z, complexes error, reals weight, reals limit)
    {
        distance += hn::Min(weight * norm(error), limit);
        slope = hn::MulAdd(weight, hn::NegMulAdd(z.im, error.re, z.re * error.im), slope);
    }

    reals distance;
    reals slope;
};

//! Half the second derivative of the cost by the common phase, which is alike for all candidates.
float curvature_of(const equalized_symbol& symbol, const phase_hypothesis& hypothesis)
{
    reals sum = all(0.0F);
    for (int n = 0; n < symbol.values.size(); n += width) {
        sum = hn::MulAdd(get(symbol.weights, n), norm(get(symbol.values, n)), sum);
    }
    return total(sum) + hypothesis.prior_weight + 1e-12F;
}

template <class Slicer>
void score_with(const Slicer slicer,
                const float* rotations,
                int lowest,
                int count,
                const equalized_symbol& symbol,
                const phase_hypothesis& hypothesis,
                candidate_scores& scores)
{
    const reals inverse_curvature = all(1 / curvature_of(symbol, hypothesis));
    const reals limit = all(symbol.outlier_cost);
    const bool follow_pilots = hypothesis.follow_pilots && !symbol.pilots.empty();
    for (int u = 0; u < count; u += width) {
        const candidate_group group{ rotations + u, scores.cost.size(), lowest, symbol };
        complexes estimate = all(hypothesis.phase * (follow_pilots ? hypothesis.prior_weight : 1));
        for (size_t n = 0; follow_pilots && n < symbol.pilots.size(); n++) {
            const int carrier = symbol.pilots[n];
            estimate =
                scaled_plus(times_conj(group.derotated(carrier), all(symbol.pilot_values[n])),
                            group.weight(carrier),
                            estimate);
        }
        const complexes start = aligning(estimate);

        fit_sums fit;
        const complexes prior = times(all(hypothesis.phase), start);
        fit.add(prior,
                minus(prior, all(sample(1))),
                all(hypothesis.prior_weight),
                all(std::numeric_limits<float>::max()));
        for (size_t n = 0; n < symbol.pilots.size(); n++) {
            const complexes z = times(group.derotated(symbol.pilots[n]), start);
            fit.add(
                z, minus(z, all(symbol.pilot_values[n])), group.weight(symbol.pilots[n]), limit);
        }
        reals bonus = all(0.0F);
        for (int n = 0; n < symbol.data_count; n++) {
            const complexes z = times(group.derotated(symbol.data[n]), start);
            const reals weight = group.weight(symbol.data[n]);
            const hard_decision decision = slicer.hard(z, weight);
            fit.add(z, decision.error, weight, limit);
            bonus += decision.bonus;
        }

        // One Newton step finds the best phase for these decisions. The limit on outliers can make
        // it promise more than there is to gain.
        const reals step = fit.slope * inverse_curvature;
        const reals distance = hn::Max(fit.distance - fit.slope * step, fit.distance * all(0.05F));
        const reals cost = distance - bonus + all(hypothesis.penalty);
        const reals gain = get(scores.cost, u) - cost;
        const complexes correction = times(start, aligning({ all(1.0F), step }));
        put(where(gain, cost, get(scores.cost, u)), scores.cost, u);
        put(where(gain, distance, get(scores.distance, u)), scores.distance, u);
        put(where(gain, correction, get(scores.correction, u)), scores.correction, u);
    }
}

} // namespace

void score_candidates(const float* rotations,
                      int lowest,
                      int count,
                      const equalized_symbol& symbol,
                      const phase_hypothesis& hypothesis,
                      candidate_scores& scores)
{
    if (const auto& cells = symbol.points.as_grid()) {
        score_with(grid_slicer(*cells), rotations, lowest, count, symbol, hypothesis, scores);
    } else {
        const searching_slicer slicer(symbol.points.points());
        score_with(slicer, rotations, lowest, count, symbol, hypothesis, scores);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(score_candidates);

candidate_scores::candidate_scores(int num_candidates)
    : cost(num_candidates), distance(num_candidates), correction(num_candidates)
{
}

candidate_scorer::candidate_scorer(const candidate_table& table, const carrier_layout& layout)
    : d_num_candidates(table.num_candidates()),
      d_lowest(layout.lowest()),
      d_by_candidate(d_num_candidates, complex_band(layout.span()))
{
    const ptrdiff_t row_len = round_up(d_num_candidates, band_lanes);
    d_by_carrier.resize(2 * row_len * layout.span());
    for (int n = 0; n < layout.span(); n++) {
        for (int u = 0; u < d_num_candidates; u++) {
            const sample undo = std::conj(table.rotation(u, wrap(d_lowest + n, table.fft_len())));
            d_by_candidate[u].set(n, undo);
            d_by_carrier[2 * row_len * n + u] = undo.real();
            d_by_carrier[2 * row_len * n + row_len + u] = undo.imag();
        }
    }
}

void candidate_scorer::score(const equalized_symbol& symbol,
                             const phase_hypothesis& hypothesis,
                             candidate_scores& scores) const
{
    HWY_DYNAMIC_DISPATCH(score_candidates)
    (d_by_carrier.data(), d_lowest, d_num_candidates, symbol, hypothesis, scores);
}

bool candidate_scorer::differ(
    int u, int v, const std::vector<int>& pilots, const std::vector<int>& data, int symmetry) const
{
    // The squared angles by which the carriers miss one common rotation must add up to this.
    constexpr double enough = 1e-3;
    std::optional<sample> common;
    double total = 0;
    for (const auto& [carriers, fold] : { std::pair(&pilots, 1), std::pair(&data, symmetry) }) {
        for (const int carrier : *carriers) {
            const sample ratio = undo(u, carrier) * std::conj(undo(v, carrier));
            common = common.value_or(ratio);
            const double miss = std::remainder(std::arg(ratio * std::conj(*common)), two_pi / fold);
            total += miss * miss;
            if (total > enough) {
                return true;
            }
        }
    }
    return false;
}

void candidate_scorer::check_distinguishable(const carrier_layout& layout,
                                             const constellation& points) const
{
    for (int symbol = 0; symbol < layout.period(); symbol++) {
        std::vector<int> pilots;
        for (size_t n = 0; n < layout.pilots(symbol).size(); n++) {
            if (layout.pilot_values(symbol)[n] != sample(0)) {
                pilots.push_back(layout.pilots(symbol)[n]);
            }
        }
        const auto data = points.empty() ? std::vector<int>() : layout.data(symbol);
        for (int u = 1; u < d_num_candidates; u++) {
            for (int v = 0; v < u; v++) {
                if (!differ(u, v, pilots, data, points.symmetry())) {
                    refuse("candidates {} and {} of the set look alike to a receiver that has {} "
                           "pilots and {}; use candidate_set.designed, and if that is refused too, "
                           "more pilots or fewer candidates",
                           v,
                           u,
                           pilots.size(),
                           points.empty() ? "no constellation"
                                          : fmt::format("{} carriers of a {}-point constellation",
                                                        data.size(),
                                                        points.points().size()));
                }
            }
        }
    }
}

} // namespace gr::slm::dsp
#endif
