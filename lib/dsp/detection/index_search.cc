// SPDX-License-Identifier: GPL-3.0-or-later

#include "index_search.h"

#include "dsp/checks.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/detection/index_search.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

HWY_INLINE cvec mul_conj(cvec a, cvec b)
{
    return { hn::MulAdd(a.im, b.im, a.re * b.re), hn::NegMulAdd(a.re, b.im, a.im * b.re) };
}

HWY_INLINE vec distance(cvec a, cvec b) { return power({ a.re - b.re, a.im - b.im }); }

//! The factor of magnitude 1 that turns \p x onto the real axis; 1 for zero.
HWY_INLINE cvec aligning(cvec x)
{
    x.re += splat(1e-18F);
    const vec scale = splat(1.0F) / hn::Sqrt(power(x));
    return { x.re * scale, hn::Neg(x.im * scale) };
}

struct grid_slicer {
    constellation::grid cells;

    static HWY_INLINE vec level(const constellation::axis& levels, vec x)
    {
        const vec index = hn::Round((x - splat(levels.first)) * splat(levels.inverse_step));
        return hn::MulAdd(hn::Clamp(index, splat(0.0F), splat(levels.last_index)),
                          splat(levels.step),
                          splat(levels.first));
    }

    HWY_INLINE cvec operator()(cvec x) const
    {
        return { level(cells.re, x.re), level(cells.im, x.im) };
    }
};

struct searching_slicer {
    const std::vector<sample>& points;

    HWY_INLINE cvec operator()(cvec x) const
    {
        cvec best = splat(points[0]);
        vec least = distance(x, best);
        for (size_t n = 1; n < points.size(); n++) {
            const cvec point = splat(points[n]);
            const vec squared = distance(x, point);
            const auto nearer = squared < least;
            best = { hn::IfThenElse(nearer, point.re, best.re),
                     hn::IfThenElse(nearer, point.im, best.im) };
            least = hn::Min(least, squared);
        }
        return best;
    }
};

struct fit_sums {
    vec error;
    cvec correlation;

    HWY_INLINE void add(cvec value, cvec expected, float weight)
    {
        const cvec product = mul_conj(value, expected);
        error = hn::MulAdd(distance(value, expected), splat(weight), error);
        correlation = { hn::MulAdd(product.re, splat(weight), correlation.re),
                        hn::MulAdd(product.im, splat(weight), correlation.im) };
    }
};

//! One vector of candidates.
struct candidate_lanes {
    const float* dc_row;
    ptrdiff_t width;

    HWY_INLINE cvec undone(const observation& carrier) const
    {
        const float* row = dc_row + 2 * width * carrier.carrier;
        return mul(splat(carrier.value), load(row, row + width));
    }
};

template <class Slicer>
void improve_with(const Slicer slice,
                  const float* dc_row,
                  int width,
                  const evidence& symbol,
                  sample prior,
                  float penalty,
                  candidate_fits& fits)
{
    const float prior_weight = std::sqrt(std::norm(prior));
    const cvec prior_phase = splat(prior_weight > 0 ? prior / prior_weight : sample(1));
    for (int j = 0; j < width; j += lanes) {
        const candidate_lanes candidates{ dc_row + j, width };
        fit_sums pilots{ splat(0.0F), splat(prior) };
        for (int n = 0; n < symbol.pilots; n++) {
            const observation& pilot = symbol.carriers[n];
            pilots.add(candidates.undone(pilot), splat(pilot.expected), pilot.weight);
        }
        const cvec start = aligning(pilots.correlation);

        fit_sums all{ splat(penalty), splat(sample(0)) };
        all.add(mul(prior_phase, start), splat(sample(1)), prior_weight);
        for (int n = 0; n < symbol.count; n++) {
            const observation& carrier = symbol.carriers[n];
            const cvec value = mul(candidates.undone(carrier), start);
            all.add(
                value, n < symbol.pilots ? splat(carrier.expected) : slice(value), carrier.weight);
        }
        // Turning on to the best phase for these decisions saves 2 (|c| - Re c).
        const vec saving = hn::Sqrt(power(all.correlation)) - all.correlation.re;
        const vec cost = hn::NegMulAdd(saving, splat(2.0F), all.error);
        const cvec correction = mul(start, aligning(all.correlation));

        const auto better = cost < hn::LoadU(tag, &fits.cost[j]);
        for (const auto& [value, kept] : { std::pair(&cost, &fits.cost[j]),
                                           std::pair(&correction.re, &fits.correction_re[j]),
                                           std::pair(&correction.im, &fits.correction_im[j]) }) {
            hn::StoreU(hn::IfThenElse(better, *value, hn::LoadU(tag, kept)), tag, kept);
        }
    }
}

} // namespace

void improve_fits(const float* dc_row,
                  int width,
                  const evidence& symbol,
                  sample prior,
                  float penalty,
                  candidate_fits& fits)
{
    if (const auto& cells = symbol.points->as_grid()) {
        improve_with(grid_slicer{ *cells }, dc_row, width, symbol, prior, penalty, fits);
    } else {
        improve_with(searching_slicer{ symbol.points->points() },
                     dc_row,
                     width,
                     symbol,
                     prior,
                     penalty,
                     fits);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(improve_fits);

candidate_fits::candidate_fits(int num_candidates)
    : cost(round_up(num_candidates, max_lanes)),
      correction_re(cost.size()),
      correction_im(cost.size())
{
}

void candidate_fits::clear()
{
    std::fill(cost.begin(), cost.end(), std::numeric_limits<float>::infinity());
}

index_search::index_search(const candidate_table& table)
    : d_num_candidates(table.num_candidates()), d_width(round_up(d_num_candidates, max_lanes))
{
    const int fft_len = table.fft_len();
    const ptrdiff_t row_len = ptrdiff_t{ 2 } * d_width;
    d_rows.resize(row_len * fft_len);
    d_dc_row = &d_rows[row_len * (fft_len / 2)];
    for (int n = 0; n < fft_len; n++) {
        for (int j = 0; j < d_num_candidates; j++) {
            const sample rotation = table.rotation(j, wrap(n - fft_len / 2, fft_len));
            d_rows[row_len * n + j] = rotation.real();
            d_rows[row_len * n + d_width + j] = -rotation.imag();
        }
    }
}

void index_search::improve(const evidence& symbol,
                           sample prior,
                           float penalty,
                           candidate_fits& fits) const
{
    HWY_DYNAMIC_DISPATCH(improve_fits)(d_dc_row, d_width, symbol, prior, penalty, fits);
}

bool index_search::differ(
    int j, int v, const std::vector<int>& pilots, const std::vector<int>& data, int symmetry) const
{
    // The squared angles by which the carriers miss one common turn must add up to this.
    constexpr double enough = 1e-3;
    std::optional<sample> common;
    double total = 0;
    for (const auto& [carriers, fold] : { std::pair(&pilots, 1), std::pair(&data, symmetry) }) {
        for (const int carrier : *carriers) {
            const sample ratio = undo(j, carrier) * std::conj(undo(v, carrier));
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

void index_search::check_distinguishable(const carrier_layout& layout,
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
        for (int j = 1; j < d_num_candidates; j++) {
            for (int v = 0; v < j; v++) {
                if (!differ(j, v, pilots, data, points.symmetry())) {
                    refuse("candidates {} and {} of the set look alike to a receiver that has {} "
                           "pilots and {}; use candidate_set.designed, and if that is refused too, "
                           "more pilots or fewer candidates",
                           v,
                           j,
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
