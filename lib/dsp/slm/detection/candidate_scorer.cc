// SPDX-License-Identifier: GPL-3.0-or-later

#include "candidate_scorer.h"

#include "dsp/checks.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/detection/candidate_scorer.cc"
#include <hwy/foreach_target.h>

#include "dsp/ofdm/slicer-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

using namespace band;

//! The factor of magnitude 1 that rotates \p x onto the real axis, which is 1 for zero.
HWY_INLINE complexes aligning(complexes x)
{
    x.re += all(1e-18F);
    const reals scale = all(1.0F) / hn::Sqrt(squared_magnitude(x));
    return { x.re * scale, hn::Neg(x.im * scale) };
}

//! The weighted distance to the decisions, and half its derivative by the common phase.
struct fit_sums {
    HWY_INLINE fit_sums() : distance(all(0.0F)), slope(all(0.0F)) {}

    HWY_INLINE void add(complexes z, complexes error, reals weight, reals limit)
    {
        distance += hn::Min(weight * squared_magnitude(error), limit);
        slope = hn::MulAdd(weight, hn::NegMulAdd(z.im, error.re, z.re * error.im), slope);
    }

    reals distance;
    reals slope;
};

//! Half the second derivative of the cost by the common phase, which is alike for all candidates.
float curvature_of(const equalized_symbol& symbol, const phase_hypothesis& hypothesis)
{
    reals sum = all(0.0F);
    for (int n = 0; n < symbol.values.span(); n += width) {
        sum = hn::MulAdd(get(symbol.weights, n), squared_magnitude(get(symbol.values, n)), sum);
    }
    return total(sum) + hypothesis.prior_weight + 1e-12F;
}

//! Scores the pilots and the prior of all \p count candidates.
void score_pilots(const float* rotations,
                  int lowest,
                  int count,
                  const equalized_symbol& symbol,
                  const phase_hypothesis& hypothesis,
                  candidate_scores& scores)
{
    const reals no_limit = all(std::numeric_limits<float>::max());
    const ptrdiff_t row_len = scores.cost.size();
    const bool follow_pilots = hypothesis.follow_pilots && !symbol.pilots.empty();
    for (int u = 0; u < count; u += width) {
        complexes estimate = all(hypothesis.phase * (follow_pilots ? hypothesis.prior_weight : 1));
        for (size_t n = 0; follow_pilots && n < symbol.pilots.size(); n++) {
            const int position = symbol.pilots[n] - lowest;
            const float* row = rotations + 2 * row_len * position + u;
            const sample product = symbol.values[position] *
                                   std::conj(symbol.pilot_values[position]) *
                                   symbol.weights[position];
            estimate = plus(estimate, mul(all(product), { get(row), get(row + row_len) }));
        }
        const complexes start = aligning(estimate);

        fit_sums fit;
        const complexes prior = mul(all(hypothesis.phase), start);
        fit.add(prior, minus(prior, all(sample(1))), all(hypothesis.prior_weight), no_limit);
        for (size_t n = 0; n < symbol.pilots.size(); n++) {
            const int position = symbol.pilots[n] - lowest;
            const float* row = rotations + 2 * row_len * position + u;
            const complexes z =
                mul(mul(all(symbol.values[position]), { get(row), get(row + row_len) }), start);
            fit.add(z,
                    minus(z, all(symbol.pilot_values[position])),
                    all(symbol.weights[position]),
                    all(symbol.outlier_cost));
        }
        put(start, scores.start, u);
        put(where(all(static_cast<float>(count)) - positions(u), fit.distance, no_limit),
            scores.pilot_distance,
            u);
        put(fit.slope, scores.pilot_slope, u);
    }
}

//! The lowest of the first \p count values that exceeds \p floor.
float lowest_above(const real_band& values, int count, float floor)
{
    reals least = all(std::numeric_limits<float>::max());
    for (int n = 0; n < count; n += width) {
        least = hn::Min(least, where(get(values, n) - all(floor), get(values, n), least));
    }
    return hn::GetLane(hn::MinOfLanes(floats, least));
}

template <class Slicer>
void score_data(const Slicer& slicer,
                const std::vector<complex_band>& undo,
                float pilot_limit,
                const equalized_symbol& symbol,
                const phase_hypothesis& hypothesis,
                candidate_scores& scores)
{
    const float inverse_curvature = 1 / curvature_of(symbol, hypothesis);
    const reals limit = all(symbol.outlier_cost);
    const int size = symbol.points.empty() ? 0 : symbol.values.span();
    // Listing the candidates first saves a mispredicted branch for each of them.
    int* listed = scores.listed.data();
    int count = 0;
    for (int u = 0; u < static_cast<int>(undo.size()); u++) {
        listed[count] = u;
        count += static_cast<int>(scores.pilot_distance[u] <= pilot_limit);
    }
    for (const int* each = listed; each < listed + count; each++) {
        const int u = *each;
        const complexes start = all(scores.start[u]);
        fit_sums fit;
        reals bonus = all(0.0F);
        for (int n = 0; n < size; n += width) {
            const complexes z = mul(mul(get(symbol.values, n), get(undo[u], n)), start);
            const reals weight = where(get(symbol.is_pilot, n), all(0.0F), get(symbol.weights, n));
            const hard_decision decision = slicer.hard(z, weight);
            fit.add(z, decision.error, weight, limit);
            bonus += decision.bonus;
        }
        // One Newton step finds the best phase for these decisions. The limit on outliers can make
        // it promise more than there is to gain.
        const float before = scores.pilot_distance[u] + total(fit.distance);
        const float slope = scores.pilot_slope[u] + total(fit.slope);
        const float step = slope * inverse_curvature;
        const float distance = std::max(before - slope * step, before * 0.05F);
        const float penalty = hypothesis.penalty + (u > 0 ? hypothesis.rotation_penalty : 0);
        const float cost = distance - total(bonus) + penalty;
        if (cost < scores.cost[u]) {
            scores.cost[u] = cost;
            scores.distance[u] = distance;
            scores.data_cost[u] = cost - penalty - scores.pilot_distance[u];
            scores.previous[u] = hypothesis.previous;
            scores.correction.set(u,
                                  scores.start[u] * sample(1, -step) / std::sqrt(1 + step * step));
        }
    }
}

template <class Slicer>
void fold_with(const Slicer& slicer,
               const equalized_symbol& symbol,
               const complex_band& undo,
               const sample& correction,
               folded_sums& sums)
{
    const int period = sums.cost.size();
    const reals zero = all(0.0F);
    for (int first = 0; first < period; first += width) {
        fit_sums fit;
        reals bonus = zero;
        reals curvature = zero;
        for (int n = first; n < undo.size(); n += period) {
            const complexes z = mul(mul(get(symbol.values, n), get(undo, n)), all(correction));
            const reals weight = get(symbol.weights, n);
            const reals is_pilot = get(symbol.is_pilot, n);
            const hard_decision decision = slicer.hard(z, weight);
            fit.add(z,
                    where(is_pilot, minus(z, get(symbol.pilot_values, n)), decision.error),
                    weight,
                    all(symbol.outlier_cost));
            bonus += where(is_pilot, zero, decision.bonus);
            curvature = hn::MulAdd(weight, squared_magnitude(z), curvature);
        }
        put(fit.distance - bonus, sums.cost, first);
        put(fit.distance, sums.distance, first);
        put(fit.slope, sums.slope, first);
        put(curvature, sums.curvature, first);
    }
}

} // namespace

void fold_scores(const equalized_symbol& symbol,
                 const complex_band& undo,
                 const sample& correction,
                 folded_sums& sums)
{
    if (const auto& cells = symbol.points.as_grid()) {
        fold_with(grid_slicer(*cells), symbol, undo, correction, sums);
    } else {
        fold_with(searching_slicer(symbol.points.points()), symbol, undo, correction, sums);
    }
}

void score_candidates(const float* rotations,
                      const std::vector<complex_band>& undo,
                      int lowest,
                      const equalized_symbol& symbol,
                      const phase_hypothesis& hypothesis,
                      candidate_scores& scores)
{
    const auto count = static_cast<int>(undo.size());
    score_pilots(rotations, lowest, count, symbol, hypothesis, scores);
    const float least = lowest_above(scores.pilot_distance, count, -1);
    float limit = least;
    for (int n = 1; n < hypothesis.least_scored; n++) {
        limit = lowest_above(scores.pilot_distance, count, limit);
    }
    limit = std::max(limit, least + hypothesis.pilot_margin);
    if (const auto& cells = symbol.points.as_grid()) {
        score_data(grid_slicer(*cells), undo, limit, symbol, hypothesis, scores);
    } else {
        score_data(
            searching_slicer(symbol.points.points()), undo, limit, symbol, hypothesis, scores);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(score_candidates);
HWY_EXPORT(fold_scores);

namespace {

//! Returns \p table if a scorer and a search for it stay within the limit on memory.
const candidate_table&
affordable_table(const candidate_table& table, const carrier_layout& layout, int64_t other_bytes)
{
    // The scorer holds each rotation twice, and the search for a chained set each link once.
    const int64_t copies = table.kind() == index_kind::chained ? 3 : 2;
    const int64_t rotations = copies * layout.span() * int64_t{ sizeof(sample) };
    const int64_t cells = table.subblocks() * int64_t{ sizeof(int) + sizeof(double) };
    const int64_t bytes = table.num_candidates() * (rotations + cells) + other_bytes;
    check_memory(
        bytes,
        fmt::format("a receiver for {} candidates with fft_len {} on a band of {} carriers",
                    table.num_candidates(),
                    table.fft_len(),
                    layout.span()),
        fmt::format("use at most {} candidates", table.num_candidates() * max_bytes / bytes));
    return table;
}

} // namespace

candidate_scores::candidate_scores(int num_candidates)
    : cost(num_candidates),
      distance(num_candidates),
      correction(num_candidates),
      data_cost(num_candidates),
      previous(num_candidates),
      start(num_candidates),
      pilot_distance(num_candidates),
      pilot_slope(num_candidates),
      listed(num_candidates)
{
}

candidate_scorer::candidate_scorer(const candidate_table& table,
                                   const carrier_layout& layout,
                                   int64_t other_bytes)
    : d_table(affordable_table(table, layout, other_bytes)),
      d_lowest(layout.lowest()),
      d_by_candidate(table.num_candidates(), complex_band(layout.span()))
{
    const ptrdiff_t row_len = round_up(table.num_candidates(), band_lanes);
    d_by_carrier.resize(2 * row_len * layout.span());
    for (int n = 0; n < layout.span(); n++) {
        for (int u = 0; u < table.num_candidates(); u++) {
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
    (d_by_carrier.data(), d_by_candidate, d_lowest, symbol, hypothesis, scores);
}

void candidate_scorer::score_folded(const equalized_symbol& symbol,
                                    int candidate,
                                    sample correction,
                                    folded_sums& sums) const
{
    HWY_DYNAMIC_DISPATCH(fold_scores)(symbol, d_by_candidate[candidate], correction, sums);
}

} // namespace gr::slm::dsp
#endif
