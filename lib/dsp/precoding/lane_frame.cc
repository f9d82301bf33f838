// SPDX-License-Identifier: GPL-3.0-or-later

#include "lane_frame.h"

#include "symbol_edges.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/precoding/lane_frame.cc"
#include <hwy/foreach_target.h>

#include "lane_transform-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! Lane r of the result is the sum of the lanes of vector r, when \p Count is the number of lanes.
template <int Count>
HWY_INLINE vec sum_each(const float* vectors)
{
    if constexpr (Count == 1) {
        return hn::Load(tag, vectors);
    } else {
        const vec low = sum_each<Count / 2>(vectors);
        const vec high = sum_each<Count / 2>(vectors + ptrdiff_t{ Count / 2 } * lanes);
        return ConcatEven(tag_of<std::max(Count, lanes)>(), high, low) +
               ConcatOdd(tag_of<std::max(Count, lanes)>(), high, low);
    }
}

class vector_frame final : public lane_frame
{
public:
    explicit vector_frame(const symbol_layout& layout)
        : d_layout(layout),
          d_padded_len(round_up(layout.fft_len, max_lanes)),
          d_transform(layout.fft_len),
          d_frequencies(d_padded_len),
          d_cosines(d_padded_len),
          d_sines(d_padded_len),
          d_sums(allocate_vectors<float>(static_cast<size_t>(d_padded_len) * lanes))
    {
        const int fft_len = layout.fft_len;
        for (int bin = 0; bin < fft_len; bin++) {
            d_frequencies[bin] =
                static_cast<float>(two_pi * signed_carrier(bin, fft_len) / fft_len);
        }
        for (size_t branch = 0; branch < branch_offsets.size(); branch++) {
            d_edge_models[branch] = model_edge(layout, branch_offsets[branch]);
        }
        for (int j = 0; j < edge_len; j++) {
            const int time = layout.overlap() / 2 + j - edge_reach;
            d_head_rows[j] = wrap(time - layout.cp_len, fft_len);
            d_tail_rows[j] = wrap(time, fft_len);
        }
        for (int i = 0; i < edge_points; i++) {
            d_first_rows[i] = wrap(d_head_rows[edge_reach] + i, fft_len);
            d_last_rows[i] = wrap(d_tail_rows[edge_reach] - 1 - i, fft_len);
        }
    }

    void load(const sample* symbols, int count, float gain, float* energies) override
    {
        resize(count);
        const int fft_len = d_layout.fft_len;
        // The forward transform is the conjugate of the inverse transform of the conjugate.
        for (ptrdiff_t s = 0; s < count; s++) {
            const sample* body = symbols + s * d_layout.period() + d_layout.cp_len;
            float* lane = carriers(s / lanes) + s % lanes;
            for (int n = 0; n < fft_len; n++, lane += row_floats) {
                lane[0] = body[n].real() * gain;
                lane[lanes] = body[n].imag() * -gain;
            }
        }
        std::fill(d_cosines.begin(), d_cosines.end(), 1 / static_cast<float>(fft_len));
        std::fill(d_sines.begin(), d_sines.end(), 0.0F);
        float* const sums = d_sums.get();
        for (int group = 0; group < d_groups; group++) {
            transform(group);
            for (ptrdiff_t k = 0; k < fft_len; k++) {
                const cvec x = load_row(samples(group), k);
                store_row({ x.re, hn::Neg(x.im) }, carriers(group), k);
                hn::Store(
                    hn::Load(tag, sums + k * lanes) + squared_magnitude(x), tag, sums + k * lanes);
            }
        }
        collect_sums(energies);
    }

    float synthesize(const float* phases, size_t branch, bool with_edges) override
    {
        set_rotation(phases, branch_offsets[branch]);
        vec peak = hn::Zero(tag);
        for (int group = 0; group < d_groups; group++) {
            peak = hn::Max(peak, transform(group));
            if (with_edges) {
                keep_edges(group);
            }
        }
        for (int group = 0; with_edges && group < d_groups; group++) {
            peak = hn::Max(peak, add_ringing<true>(group, d_edge_models[branch]));
            peak = hn::Max(peak, add_ringing<false>(group, d_edge_models[branch]));
        }
        return max_lane(peak);
    }

    void gradient(float threshold, float* slopes) override
    {
        for (int group = 0; group < d_groups; group++) {
            add_gradient(group, threshold);
        }
        collect_sums(slopes);
    }

    void store(const float* phases, sample* bodies) override
    {
        set_rotation(phases, 0);
        for (int s = 0; s < d_symbols; s++) {
            if (s % lanes == 0) {
                transform(s / lanes);
            }
            const float* lane = samples(s / lanes) + s % lanes;
            for (int n = 0; n < d_layout.fft_len; n++, lane += row_floats) {
                *bodies++ = { lane[0], lane[lanes] };
            }
        }
    }

private:
    static constexpr int edge_len = 2 * edge_reach;

    ptrdiff_t group_floats() const { return d_layout.fft_len * row_floats; }
    float* carriers(ptrdiff_t group) { return d_rows.get() + 2 * group * group_floats(); }
    float* samples(ptrdiff_t group) { return carriers(group) + group_floats(); }

    /*!
     * The real parts of point \p j of every symbol's head, or of its tail from edge_len on. The
     * imaginary parts follow d_edge_stride later. Zeros stand before the first symbol and after the
     * last, so that an unaligned load reads the neighbours.
     */
    float* edge(int j, ptrdiff_t group)
    {
        return &d_edges[2 * j * d_edge_stride + (group + 1) * lanes];
    }

    void resize(int symbols)
    {
        d_symbols = symbols;
        d_groups = ceil_div(symbols, lanes);
        if (d_groups > d_most_groups) {
            d_rows = allocate_vectors<float>(2 * group_floats() * d_groups);
            d_most_groups = d_groups;
        }
        std::fill_n(carriers(d_groups - 1), group_floats(), 0.0F);
        d_edge_stride = ptrdiff_t{ d_groups + 2 } * lanes;
        d_edges.assign(d_edge_stride * 4 * edge_len, 0.0F);
    }

    void set_rotation(const float* phases, float offset)
    {
        for (int k = 0; k < d_padded_len; k += lanes) {
            const vec angle = hn::MulAdd(
                hn::LoadU(tag, &d_frequencies[k]), splat(offset), hn::LoadU(tag, phases + k));
            hn::StoreU(hn::Cos(tag, angle), tag, &d_cosines[k]);
            hn::StoreU(hn::Sin(tag, angle), tag, &d_sines[k]);
        }
    }

    //! Reads the carriers of a group with the present rotation.
    struct rotated_carriers {
        const float* rows;
        const float* cosines;
        const float* sines;

        HWY_INLINE cvec operator()(ptrdiff_t k) const
        {
            return mul(load_row(rows, k), cvec(splat(cosines[k]), splat(sines[k])));
        }
    };

    rotated_carriers rotated(int group)
    {
        return { carriers(group), d_cosines.data(), d_sines.data() };
    }

    //! Computes the samples of a group, and returns the highest power in each lane.
    HWY_NOINLINE HWY_FLATTEN vec transform(int group)
    {
        vec peak = hn::Zero(tag);
        auto keep = [&peak, rows = samples(group)](ptrdiff_t n, cvec x) HWY_ATTR {
            store_row(x, rows, n);
            peak = hn::Max(peak, squared_magnitude(x));
        };
        d_transform.run(rotated(group), keep);
        return peak;
    }

    void keep_edges(int group)
    {
        const float* const rows = samples(group);
        const ptrdiff_t stride = d_edge_stride;
        float* head = edge(0, group);
        float* tail = edge(edge_len, group);
        for (int j = 0; j < edge_len; j++, head += 2 * stride, tail += 2 * stride) {
            HWY_NAMESPACE::store(load_row(rows, d_head_rows[j]), head, head + stride);
            HWY_NAMESPACE::store(load_row(rows, d_tail_rows[j]), tail, tail + stride);
        }
    }

    //! Adds the ringing at one end of a group's symbols, and returns the highest powers there.
    template <bool AtStart>
    HWY_INLINE vec add_ringing(int group, const edge_model& model)
    {
        const ptrdiff_t stride = d_edge_stride;
        const float* head = edge(0, group) + (AtStart ? 0 : 1);
        const float* tail = edge(edge_len, group) - (AtStart ? 1 : 0);
        const edge_side& side = AtStart ? model.after : model.before;
        cvec ringing[near_points];
        std::fill_n(ringing, near_points, splat(sample()));
        for (int j = 0; j < edge_len; j++, head += 2 * stride, tail += 2 * stride) {
            const cvec jump = minus(HWY_NAMESPACE::load(head, head + stride),
                                    HWY_NAMESPACE::load(tail, tail + stride));
            for (int i = 0; i < near_points; i++) {
                ringing[i] = add_scaled(ringing[i], jump, splat(side.taps[i][j]));
            }
        }

        const vec symbol = hn::Iota(tag, static_cast<float>(group * lanes));
        const vec present =
            hn::IfThenElseZero(symbol < splat(static_cast<float>(d_symbols)), splat(1.0F));
        const auto ends_frame = symbol == splat(static_cast<float>(AtStart ? 0 : d_symbols - 1));
        const auto& rows_of_points = AtStart ? d_first_rows : d_last_rows;
        float* const rows = samples(group);
        vec peak = hn::Zero(tag);
#pragma GCC unroll 16
        for (int i = 0; i < edge_points; i++) {
            const cvec body = load_row(rows, rows_of_points[i]);
            const cvec point = scaled(
                add_scaled(body, ringing[std::min(i, near_points - 1)], splat(side.decay[i])),
                hn::IfThenElse(ends_frame, splat(end_gains[i]), present));
            const vec power = squared_magnitude(point);
            const auto is_higher = power > squared_magnitude(body);
            store_row({ hn::IfThenElse(is_higher, point.re, body.re),
                        hn::IfThenElse(is_higher, point.im, body.im) },
                      rows,
                      rows_of_points[i]);
            peak = hn::Max(peak, power);
        }
        return peak;
    }

    /*!
     * Adds Im(G conj(Z)) to the sums, where Z are the rotated carriers and G is the DFT of the
     * weighted samples. With the parts of those swapped, the inverse DFT gives j conj(G).
     */
    HWY_NOINLINE HWY_FLATTEN void add_gradient(int group, float threshold)
    {
        const auto weighted = [rows = samples(group),
                               lowest = splat(-threshold)](ptrdiff_t n) HWY_ATTR {
            const cvec x = load_row(rows, n);
            const vec excess =
                hn::Max(hn::MulAdd(x.re, x.re, hn::MulAdd(x.im, x.im, lowest)), hn::Zero(tag));
            const vec squared = excess * excess;
            return scaled(cvec(x.im, x.re), squared * squared);
        };
        auto add = [carrier = rotated(group), sums = d_sums.get()](ptrdiff_t k, cvec g) HWY_ATTR {
            const cvec z = carrier(k);
            float* const sum = sums + k * lanes;
            hn::Store(
                hn::NegMulAdd(g.im, z.im, hn::MulAdd(g.re, z.re, hn::Load(tag, sum))), tag, sum);
        };
        d_transform.run(weighted, add);
    }

    //! Writes each carrier's total over the lanes, and clears the sums.
    void collect_sums(float* totals)
    {
        for (ptrdiff_t k = 0; k < d_padded_len; k += lanes) {
            float* const sums = d_sums.get() + k * lanes;
            hn::StoreU(sum_each<lanes>(sums), tag, totals + k);
            for (ptrdiff_t r = 0; r < lanes; r++) {
                hn::Store(hn::Zero(tag), tag, sums + r * lanes);
            }
        }
    }

    symbol_layout d_layout;
    int d_padded_len;
    lane_transform d_transform;
    std::array<edge_model, branch_offsets.size()> d_edge_models{};
    std::array<int, edge_len> d_head_rows{};     //!< a symbol's rows around its start
    std::array<int, edge_len> d_tail_rows{};     //!< and around its end
    std::array<int, edge_points> d_first_rows{}; //!< its rows from its start on
    std::array<int, edge_points> d_last_rows{};  //!< and from its end back
    aligned_vector<float> d_frequencies;
    aligned_vector<float> d_cosines;
    aligned_vector<float> d_sines;
    vector_storage<float> d_sums; //!< a vector for each carrier

    int d_symbols = 0;
    int d_groups = 0;
    int d_most_groups = 0;
    vector_storage<float> d_rows; //!< for each group of symbols, its carriers and its samples
    ptrdiff_t d_edge_stride = 0;
    aligned_vector<float> d_edges;
};

std::unique_ptr<lane_frame> make_lane_frame(const symbol_layout& layout)
{
    return std::make_unique<vector_frame>(layout);
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(make_lane_frame);

std::unique_ptr<lane_frame> lane_frame::make(const symbol_layout& layout)
{
    return HWY_DYNAMIC_DISPATCH(make_lane_frame)(layout);
}

} // namespace gr::slm::dsp
#endif
