// SPDX-License-Identifier: GPL-3.0-or-later

// Soft decisions on vectors of carriers. Included once for each instruction set.
//
// With the weight w = 1 / (noise power), the likelihood of a received value z is the sum of
// exp(-w |z - x|^2) over the points x. The slicers keep the two largest terms, on each axis for a
// rectangular constellation. The gap between those two, in nats, says how certain the decision is.

#if defined(SLM_SLICER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_SLICER_INL_H
#undef SLM_SLICER_INL_H
#else
#define SLM_SLICER_INL_H
#endif

#include "band-inl.h"
#include "constellation.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE::band {

//! max(0, 1 - gap / reach)^3, which imitates the two functions of the gap that are needed below.
HWY_INLINE reals cubic_decay(reals gap, float reach)
{
    const reals rest = hn::Max(all(0.0F), hn::NegMulAdd(gap, all(1 / reach), all(1.0F)));
    return rest * rest * rest;
}

//! log(1 + exp(-gap)) to within 0.03: what the runner-up adds to the log-likelihood.
HWY_INLINE reals runner_up_likelihood(reals gap) { return all(0.693F) * cubic_decay(gap, 4.4F); }

//! 1 / (1 + exp(gap)) to within 0.01: the probability of the runner-up.
HWY_INLINE reals runner_up_probability(reals gap) { return all(0.5F) * cubic_decay(gap, 5.5F); }

struct hard_decision {
    HWY_INLINE hard_decision(complexes error, reals bonus) : error(error), bonus(bonus) {}

    complexes error; //!< z minus the nearest point
    reals bonus;     //!< what the runners-up add to the log-likelihood
};

struct soft_decision {
    HWY_INLINE soft_decision(complexes mean, reals variance) : mean(mean), variance(variance) {}

    complexes mean; //!< of the point that was sent, given z
    reals variance;
};

//! For points on a rectangular grid. BPSK has a single level on one axis.
class grid_slicer
{
public:
    HWY_INLINE explicit grid_slicer(const constellation::grid& cells)
        : d_re(cells.re), d_im(cells.im)
    {
    }

    HWY_INLINE hard_decision hard(complexes z, reals weight) const
    {
        const pair re(d_re, z.re, weight);
        const pair im(d_im, z.im, weight);
        return { { re.error, im.error },
                 runner_up_likelihood(re.gap) + runner_up_likelihood(im.gap) };
    }

    HWY_INLINE soft_decision soft(complexes z, reals weight) const
    {
        const pair re(d_re, z.re, weight);
        const pair im(d_im, z.im, weight);
        return { { re.mean(z.re), im.mean(z.im) }, re.variance() + im.variance() };
    }

private:
    //! What pair needs of an axis. One with a single level has both members of the pair on it.
    struct axis {
        HWY_INLINE explicit axis(const constellation::axis& levels)
            : has_inner_levels(levels.last_index > 1),
              step(all(levels.last_index > 0 ? levels.step : 0)),
              half_step(step * all(0.5F)),
              first_boundary(all(levels.first) + half_step),
              inverse_step(all(levels.inverse_step)),
              last_boundary(all(levels.last_index - 1))
        {
        }

        bool has_inner_levels;
        reals step;
        reals half_step;
        reals first_boundary;
        reals inverse_step;
        reals last_boundary; //!< its index
    };

    //! The two levels of an axis that lie nearest to x.
    struct pair {
        HWY_INLINE pair(const axis& levels, reals x, reals weight)
        {
            reals from_boundary = x - levels.first_boundary;
            if (levels.has_inner_levels) {
                const reals index = hn::Clamp(hn::Round(from_boundary * levels.inverse_step),
                                              all(0.0F),
                                              levels.last_boundary);
                from_boundary = hn::NegMulAdd(index, levels.step, from_boundary);
            }
            half_step = hn::CopySignToAbs(levels.half_step, from_boundary);
            error = from_boundary - half_step;
            gap = hn::Abs(from_boundary) * ((weight + weight) * levels.step);
        }

        HWY_INLINE reals mean(reals x) const
        {
            return x - error - all(2.0F) * half_step * runner_up_probability(gap);
        }

        HWY_INLINE reals variance() const
        {
            const reals p = runner_up_probability(gap);
            return all(4.0F) * half_step * half_step * p * (all(1.0F) - p);
        }

        reals half_step; //!< from the boundary between the two levels to the nearer one
        reals error;
        reals gap;
    };

    axis d_re;
    axis d_im;
};

//! For any other constellation, by a search over its points.
class searching_slicer
{
public:
    explicit searching_slicer(const std::vector<sample>& points) : d_points(points) {}

    HWY_INLINE hard_decision hard(complexes z, reals weight) const
    {
        reals least = all(std::numeric_limits<float>::max());
        reals second = least;
        complexes best = z;
        for (const sample point : d_points) {
            const reals distance = squared_magnitude(minus(z, all(point)));
            const auto nearer = distance < least;
            best = { hn::IfThenElse(nearer, all(point.real()), best.re),
                     hn::IfThenElse(nearer, all(point.imag()), best.im) };
            second = hn::Min(second, hn::Max(least, distance));
            least = hn::Min(least, distance);
        }
        return { minus(z, best), runner_up_likelihood(weight * (second - least)) };
    }

    HWY_INLINE soft_decision soft(complexes z, reals weight) const
    {
        const reals least = squared_magnitude(hard(z, weight).error);
        reals sum = all(0.0F);
        reals power = sum;
        complexes mean{ sum, sum };
        for (const sample point : d_points) {
            const reals p =
                runner_up_probability(weight * (squared_magnitude(minus(z, all(point))) - least));
            const reals odds = p / (all(1.0F) - hn::Min(p, all(0.5F)));
            sum += odds;
            power = hn::MulAdd(odds, all(std::norm(point)), power);
            mean = add_scaled(mean, all(point), odds);
        }
        const reals share = all(1.0F) / hn::Max(sum, all(1e-6F));
        mean = scaled(mean, share);
        return { mean, hn::Max(all(0.0F), power * share - squared_magnitude(mean)) };
    }

private:
    const std::vector<sample>& d_points;
};

} // namespace gr::slm::dsp::HWY_NAMESPACE::band
HWY_AFTER_NAMESPACE();

#endif
