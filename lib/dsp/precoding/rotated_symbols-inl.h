// SPDX-License-Identifier: GPL-3.0-or-later

// The steps of the precoder's search, in either number format.

#if defined(SLM_ROTATED_SYMBOLS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_ROTATED_SYMBOLS_INL_H
#undef SLM_ROTATED_SYMBOLS_INL_H
#else
#define SLM_ROTATED_SYMBOLS_INL_H
#endif

#include "lane_frame.h"
#include "lane_transform-inl.h"
#include "symbol_edges.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

using edge_models = std::array<edge_model, branch_offsets.size()>;

//! A frame's symbols in groups, with one symbol of a group in each lane. See lane_frame.
template <class Math>
class rotated_symbols
{
public:
    using element = typename Math::element;
    using value = typename Math::value;
    using vector = typename Math::vector;
    using word = typename Math::word;
    static constexpr ptrdiff_t width = Math::width;

    rotated_symbols(const symbol_layout& layout, const edge_models& models)
        : d_fft_len(layout.fft_len),
          d_transform(d_fft_len),
          d_frequencies(round_up(d_fft_len, max_lanes)),
          d_cosines(d_frequencies.size()),
          d_sines(d_frequencies.size())
    {
        for (int bin = 0; bin < d_fft_len; bin++) {
            d_frequencies[bin] =
                static_cast<float>(two_pi * signed_carrier(bin, d_fft_len) / d_fft_len);
        }
        for (int j = 0; j < edge_len; j++) {
            const int time = layout.overlap() / 2 + j - edge_reach;
            d_head_rows[j] = wrap(time - layout.cp_len, d_fft_len);
            d_tail_rows[j] = wrap(time, d_fft_len);
        }
        for (int i = 0; i < edge_points; i++) {
            d_first_rows[i] = wrap(d_head_rows[edge_reach] + i, d_fft_len);
            d_last_rows[i] = wrap(d_tail_rows[edge_reach] - 1 - i, d_fft_len);
            d_end_gains[i] = Math::word_of(end_gains[i] - 1);
        }
        for (size_t branch = 0; branch < models.size(); branch++) {
            d_filters[branch] = { filters_of(models[branch].before),
                                  filters_of(models[branch].after) };
        }
    }

    int groups() const { return d_groups; }
    element* carriers(ptrdiff_t group) { return d_rows.get() + 3 * group * group_len(); }
    element* samples(ptrdiff_t group) { return carriers(group) + group_len(); }

    //! Makes room for the carriers of \p symbols. The other lanes of the last group are zero.
    void resize(int symbols)
    {
        d_symbols = symbols;
        d_groups = ceil_div(symbols, width);
        if (d_groups > d_most_groups) {
            d_rows = allocate_vectors<element>(3 * group_len() * d_groups);
            d_most_groups = d_groups;
        }
        std::fill_n(carriers(d_groups - 1), group_len(), element{});
        d_edge_stride = (d_groups + 2) * width;
        d_edges.assign(d_edge_stride * 4 * edge_len, element{});
    }

    //! Rotates by \p phases from now on, and advances the symbols by \p offset samples.
    void set_rotation(const float* phases, float offset)
    {
        for (size_t k = 0; k < d_frequencies.size(); k += lanes) {
            const vec angle = hn::MulAdd(
                hn::LoadU(tag, &d_frequencies[k]), splat(offset), hn::LoadU(tag, phases + k));
            Math::store_words(hn::Cos(tag, angle), &d_cosines[k]);
            Math::store_words(hn::Sin(tag, angle), &d_sines[k]);
        }
    }

    //! Computes the samples of a group, and returns the highest power in each lane.
    HWY_NOINLINE HWY_FLATTEN vector transform(int group)
    {
        const auto rotate = [from = carriers(group),
                             to = rotated(group),
                             cosines = d_cosines.data(),
                             sines = d_sines.data()](ptrdiff_t k) HWY_ATTR {
            const value z = Math::settled(Math::product(
                load_row<Math>(from, k), Math::broadcast(cosines[k]), Math::broadcast(sines[k])));
            store_row<Math>(z, to, k);
            return z;
        };
        vector peak = hn::Zero(Math::lane_tag);
        auto keep = [&peak, rows = samples(group)](ptrdiff_t n, value x) HWY_ATTR {
            store_row<Math>(x, rows, n);
            peak = hn::Max(peak, Math::power(x));
        };
        d_transform.run(rotate, keep);
        return peak;
    }

    float synthesize(const float* phases, size_t branch, bool with_edges)
    {
        set_rotation(phases, branch_offsets[branch]);
        vector peak = hn::Zero(Math::lane_tag);
        for (int group = 0; group < d_groups; group++) {
            peak = hn::Max(peak, transform(group));
            if (with_edges) {
                keep_edges(group);
            }
        }
        for (int group = 0; with_edges && group < d_groups; group++) {
            peak = hn::Max(peak, add_ringing<true>(group, d_filters[branch][1]));
            peak = hn::Max(peak, add_ringing<false>(group, d_filters[branch][0]));
        }
        d_peak = Math::largest(peak) / Math::power_unit;
        return d_peak;
    }

    /*!
     * Adds Im(G conj(Z)) to a vector of \p sums for each carrier, where Z are the rotated carriers
     * and G is the DFT of the weighted samples. With the parts of those swapped, the inverse DFT
     * gives j conj(G).
     */
    HWY_NOINLINE HWY_FLATTEN void
    add_gradient(float threshold, float strongest_carrier, float* sums)
    {
        // G is a multiple of Z plus the distortion, which spreads over the carriers like noise.
        const auto length = static_cast<float>(d_fft_len);
        const float growth = length * strongest_carrier + 4 * std::sqrt(length * d_peak);
        const typename Math::penalty weigh(threshold, d_peak, growth);
        for (int group = 0; group < d_groups; group++) {
            const auto weighted = [&weigh, rows = samples(group)](ptrdiff_t n) HWY_ATTR {
                const value x = weigh(load_row<Math>(rows, n));
                return value(x.im, x.re);
            };
            auto add = [rows = rotated(group), sums](ptrdiff_t k, value g) HWY_ATTR {
                float* const sum = sums + k * lanes;
                hn::Store(
                    Math::add_product(hn::Load(tag, sum), g, load_row<Math>(rows, k)), tag, sum);
            };
            d_transform.run(weighted, add);
        }
    }

private:
    static constexpr int edge_len = 2 * edge_reach;

    //! An edge_side in this number format.
    struct filters {
        std::array<std::array<word, edge_len>, near_points> taps;
        std::array<word, edge_points> decay;
    };

    static filters filters_of(const edge_side& side)
    {
        filters made{};
        for (int i = 0; i < near_points; i++) {
            std::transform(
                side.taps[i].begin(), side.taps[i].end(), made.taps[i].begin(), Math::word_of);
        }
        std::transform(side.decay.begin(), side.decay.end(), made.decay.begin(), Math::word_of);
        return made;
    }

    ptrdiff_t group_len() const { return 2 * width * d_fft_len; }
    element* rotated(ptrdiff_t group) { return samples(group) + group_len(); }

    /*!
     * The real parts of point \p j of every symbol's head, or of its tail from edge_len on. The
     * imaginary parts follow d_edge_stride later. Zeros stand before the first symbol and after the
     * last, so that an unaligned load reads the neighbours.
     */
    element* edge(ptrdiff_t j, ptrdiff_t group)
    {
        return &d_edges[2 * j * d_edge_stride + (group + 1) * width];
    }

    void keep_edges(int group)
    {
        const element* const rows = samples(group);
        const ptrdiff_t stride = d_edge_stride;
        element* to = edge(0, group);
        for (const auto* points : { &d_head_rows, &d_tail_rows }) {
            for (const int row : *points) {
                const value x = load_row<Math>(rows, row);
                hn::StoreU(x.re, Math::lane_tag, to);
                hn::StoreU(x.im, Math::lane_tag, to + stride);
                to += 2 * stride;
            }
        }
    }

    //! Adds the ringing at one end of a group's symbols, and returns the highest powers there.
    template <bool AtStart>
    HWY_INLINE vector add_ringing(int group, const filters& side)
    {
        constexpr auto each = Math::lane_tag;
        const ptrdiff_t stride = d_edge_stride;
        const element* head = edge(0, group) + (AtStart ? 0 : 1);
        const element* tail = edge(edge_len, group) - (AtStart ? 1 : 0);
        value ringing[near_points];
        for (value& sum : ringing) {
            sum = { hn::Zero(each), hn::Zero(each) };
        }
        for (int j = 0; j < edge_len; j++, head += 2 * stride, tail += 2 * stride) {
            const value jump(hn::LoadU(each, head) - hn::LoadU(each, tail),
                             hn::LoadU(each, head + stride) - hn::LoadU(each, tail + stride));
            for (int i = 0; i < near_points; i++) {
                ringing[i] = Math::add_times(ringing[i], jump, Math::broadcast(side.taps[i][j]));
            }
        }

        // The lane after the last symbol hears it ring, but is no part of the frame.
        const ptrdiff_t left = d_symbols - group * width;
        const auto present = hn::FirstN(each, std::min(left, width));
        for (value& sum : ringing) {
            sum = { hn::IfThenElseZero(present, sum.re), hn::IfThenElseZero(present, sum.im) };
        }
        const auto ends_frame = AtStart ? hn::FirstN(each, group == 0 ? 1 : 0)
                                        : hn::Not(hn::FirstN(each, std::min(left - 1, width)));
        const auto& rows_of_points = AtStart ? d_first_rows : d_last_rows;
        element* const rows = samples(group);
        vector peak = hn::Zero(each);
#pragma GCC unroll 8
        for (int i = 0; i < edge_points; i++) {
            const value body = load_row<Math>(rows, rows_of_points[i]);
            value point = Math::add_times(
                body, ringing[std::min(i, near_points - 1)], Math::broadcast(side.decay[i]));
            point = Math::add_times(
                point, point, hn::IfThenElseZero(ends_frame, Math::broadcast(d_end_gains[i])));
            const vector power = Math::power(point);
            const auto is_higher = power > Math::power(body);
            store_row<Math>({ hn::IfThenElse(is_higher, point.re, body.re),
                              hn::IfThenElse(is_higher, point.im, body.im) },
                            rows,
                            rows_of_points[i]);
            peak = hn::Max(peak, power);
        }
        return peak;
    }

    int d_fft_len;
    lane_transform<Math> d_transform;
    std::array<std::array<filters, 2>, branch_offsets.size()> d_filters{};
    std::array<word, edge_points> d_end_gains{};
    std::array<int, edge_len> d_head_rows{};     //!< a symbol's rows around its start
    std::array<int, edge_len> d_tail_rows{};     //!< and around its end
    std::array<int, edge_points> d_first_rows{}; //!< its rows from its start on
    std::array<int, edge_points> d_last_rows{};  //!< and from its end back
    std::vector<float> d_frequencies;
    std::vector<word> d_cosines;
    std::vector<word> d_sines;

    int d_symbols = 0;
    int d_groups = 0;
    int d_most_groups = 0;
    float d_peak = 0;
    vector_storage<element> d_rows; //!< each group's carriers, samples and rotated carriers
    ptrdiff_t d_edge_stride = 0;
    aligned_vector<element> d_edges;
};

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
