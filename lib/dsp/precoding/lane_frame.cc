// SPDX-License-Identifier: GPL-3.0-or-later

#include "lane_frame.h"

#include "symbol_edges.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/precoding/lane_frame.cc"
#include <hwy/foreach_target.h>

#include "rotated_symbols-inl.h"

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
    vector_frame(const symbol_layout& layout, const edge_models& models)
        : d_layout(layout),
          d_padded_len(round_up(layout.fft_len, max_lanes)),
          d_exact(layout, models),
          d_no_phases(d_padded_len),
          d_sums(allocate_vectors<float>(static_cast<size_t>(d_padded_len) * lanes))
    {
        if (lane_transform<q15_lanes>::has_own_passes(layout.fft_len) &&
            layout.fft_len <= longest_in_q15) {
            d_coarse.emplace(layout, models);
        }
    }

    void load(const sample* symbols, int count, float gain, float crest, float* energies) override
    {
        const int fft_len = d_layout.fft_len;
        d_symbols = count;
        d_exact.resize(count);
        // The forward transform is the conjugate of the inverse transform of the conjugate.
        for (int first = 0; first < count; first += lanes) {
            gather(symbols + ptrdiff_t{ first } * d_layout.period() + d_layout.cp_len,
                   std::min(lanes, count - first),
                   gain,
                   d_exact.carriers(first / lanes));
        }
        d_exact.set_rotation(d_no_phases.data(), 0);
        vec strongest = hn::Zero(tag);
        const vec normal = splat(1 / static_cast<float>(fft_len));
        for (int group = 0; group < d_exact.groups(); group++) {
            d_exact.transform(group);
            const float* const from = d_exact.samples(group);
            float* const to = d_exact.carriers(group);
            float* sum = d_sums.get();
            for (ptrdiff_t k = 0; k < fft_len; k++, sum += lanes) {
                const cvec z = scaled(load_row<float_lanes>(from, k), normal);
                store_row<float_lanes>({ z.re, hn::Neg(z.im) }, to, k);
                hn::Store(hn::Load(tag, sum) + squared_magnitude(z), tag, sum);
                strongest = hn::Max(strongest, squared_magnitude(z));
            }
        }
        collect_sums(energies);
        d_strongest = std::sqrt(max_lane(strongest));

        d_is_coarse = d_coarse && count > lanes && crest < highest_crest_in_q15;
        if (d_is_coarse) {
            round_carriers(*d_coarse);
        }
    }

    float synthesize(const float* phases, size_t branch, bool with_edges) override
    {
        return d_coarse && d_is_coarse ? d_coarse->synthesize(phases, branch, with_edges)
                                       : d_exact.synthesize(phases, branch, with_edges);
    }

    void gradient(float threshold, float* slopes) override
    {
        if (d_coarse && d_is_coarse) {
            d_coarse->add_gradient(threshold, d_strongest, d_sums.get());
        } else {
            d_exact.add_gradient(threshold, d_strongest, d_sums.get());
        }
        collect_sums(slopes);
    }

    void store(const float* phases, sample* bodies) override
    {
        d_exact.set_rotation(phases, 0);
        for (int first = 0; first < d_symbols; first += lanes) {
            d_exact.transform(first / lanes);
            scatter(d_exact.samples(first / lanes),
                    std::min(lanes, d_symbols - first),
                    bodies + ptrdiff_t{ first } * d_layout.fft_len);
        }
    }

private:
    //! With longer transforms, the rounding of the weighted samples would spoil the gradient.
    static constexpr int longest_in_q15 = 2048;

    //! This is 12.5 dB, and Q15 overflows 5.5 dB higher. Random data stays below it.
    static constexpr float highest_crest_in_q15 = 18;

    //! Puts \p gain times the conjugates of \p count bodies into the lanes of \p rows.
    void gather(const sample* body, int count, float gain, float* rows) const
    {
        for (int s = 0; s < count; s++, body += d_layout.period()) {
            float* lane = rows + s;
            for (int n = 0; n < d_layout.fft_len; n++, lane += ptrdiff_t{ 2 } * lanes) {
                lane[0] = body[n].real() * gain;
                lane[lanes] = body[n].imag() * -gain;
            }
        }
    }

    void scatter(const float* rows, int count, sample* bodies) const
    {
        for (int s = 0; s < count; s++) {
            const float* lane = rows + s;
            for (int n = 0; n < d_layout.fft_len; n++, lane += ptrdiff_t{ 2 } * lanes) {
                *bodies++ = { lane[0], lane[lanes] };
            }
        }
    }

    void round_carriers(rotated_symbols<q15_lanes>& coarse)
    {
        constexpr ptrdiff_t width = q15_lanes::width;
        const hn::Rebind<int16_t, tag_of<lanes>> halves;
        const int vectors = 2 * d_layout.fft_len;
        coarse.resize(d_symbols);
        for (ptrdiff_t first = 0; first < d_symbols; first += lanes) {
            const float* from = d_exact.carriers(first / lanes);
            int16_t* to = coarse.carriers(first / width) + first % width;
            for (int n = 0; n < vectors; n++, from += lanes, to += width) {
                const auto rounded = hn::NearestInt(hn::Load(tag, from) * splat(q15_lanes::unit));
                hn::StoreU(hn::DemoteTo(halves, rounded), halves, to);
            }
        }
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
    int d_symbols = 0;
    float d_strongest = 0; //!< the magnitude of the strongest carrier in any symbol
    rotated_symbols<float_lanes> d_exact;
    std::optional<rotated_symbols<q15_lanes>> d_coarse;
    bool d_is_coarse = false;
    std::vector<float> d_no_phases;
    vector_storage<float> d_sums; //!< a vector for each carrier
};

std::unique_ptr<lane_frame> make_lane_frame(const symbol_layout& layout)
{
    edge_models models{};
    for (size_t branch = 0; branch < models.size(); branch++) {
        models[branch] = model_edge(layout, branch_offsets[branch]);
    }
    return std::make_unique<vector_frame>(layout, models);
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
