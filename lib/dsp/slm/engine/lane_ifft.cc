// SPDX-License-Identifier: GPL-3.0-or-later

#include "subblock_ifft.h"

#include "vector_storage.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/engine/lane_ifft.cc"
#include <hwy/foreach_target.h>

#include "butterfly-inl.h"
#include "transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

namespace {

using math = float_math<lanes>;

struct lane_plan {
    int subblocks;
    int length;
    int first_radix;
    std::vector<ptrdiff_t> carrier_of; //!< where each input lies, in bit-reversed order
    std::vector<sample> twiddles;      //!< seven for each column of each radix-8 pass
};

template <bool Weighted>
struct carriers {
    const sample* symbol;
    const ptrdiff_t* carrier_of;
    const sample* factors;

    HWY_INLINE cvec operator()(ptrdiff_t n) const
    {
        const cvec x = load_unordered(symbol + carrier_of[n]);
        return Weighted ? mul(x, splat(factors[n])) : x;
    }

    HWY_INLINE void skip(int count)
    {
        carrier_of += count;
        factors += Weighted ? count : 0;
    }
};

struct twiddled_column {
    const cvec* x;
    ptrdiff_t step;
    const sample* twiddles;

    HWY_INLINE cvec operator()(int r) const
    {
        return r == 0 ? x[0] : mul(x[r * step], splat(twiddles[r - 1]));
    }
};

template <int Radix, class Read>
void first_pass(Read read, int length, cvec* HWY_RESTRICT x)
{
    for (int first = 0; first < length; first += Radix, read.skip(Radix)) {
        unrolled_dft<math, Radix>(read, 0, output_array<math>{ x + first });
    }
}

template <class Read>
void first_pass(const lane_plan& plan, const Read& read, cvec* x)
{
    if (plan.first_radix == 4) {
        first_pass<4>(read, plan.length, x);
    } else if (plan.first_radix == 8) {
        first_pass<8>(read, plan.length, x);
    } else {
        first_pass<16>(read, plan.length, x);
    }
}

void radix8_passes(const lane_plan& plan, cvec* x)
{
    const sample* twiddles = plan.twiddles.data();
    const ptrdiff_t length = plan.length;
    for (ptrdiff_t done = plan.first_radix; done < length; twiddles += 7 * done, done *= 8) {
        for (cvec* block = x; block < x + length; block += 8 * done) {
            for (ptrdiff_t k = 0; k < done; k++) {
                unrolled_dft<math, 8>(twiddled_column{ block + k, done, twiddles + 7 * k },
                                      0,
                                      [&](ptrdiff_t q, cvec y)
                                          HWY_ATTR { block[k + q * done] = y; });
            }
        }
    }
}

//! Writes the lane of x[n] that holds subblock m to out[m * length + n].
void transpose([[maybe_unused]] const cvec* x,
               [[maybe_unused]] ptrdiff_t length,
               [[maybe_unused]] sample* out)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (register_lanes == 2 * lanes) {
        // One register holds the real and the imaginary parts, which needs half the shuffles.
        const tag_of<register_lanes> whole;
        for (ptrdiff_t n = 0; n + lanes <= length; n += lanes) {
            vec_of<register_lanes> rows[lanes];
            transpose_vectors<lanes>(reinterpret_cast<const vec_of<register_lanes>*>(x + n), rows);
#pragma GCC unroll 8
            for (ptrdiff_t m = 0; m < lanes; m++) {
                hn::StoreU(
                    rows[m], whole, reinterpret_cast<float*>(out + sample_in_lane(m) * length + n));
            }
        }
        if (length >= lanes) {
            return;
        }
    }
    const hn::Repartition<uint64_t, decltype(tag)> pairs;
    for (ptrdiff_t n = 0; n < length; n += 4) {
        // In each 128-bit block, pair[c][h] is samples n + 2h and n + 2h + 1 of its lane c.
        vec pair[4][2];
#pragma GCC unroll 2
        for (ptrdiff_t h = 0; h < 2; h++) {
            const cvec a = x[n + 2 * h];
            const cvec b = x[n + 2 * h + 1];
            const auto a_low = hn::BitCast(pairs, hn::InterleaveLower(tag, a.re, a.im));
            const auto b_low = hn::BitCast(pairs, hn::InterleaveLower(tag, b.re, b.im));
            const auto a_high = hn::BitCast(pairs, hn::InterleaveUpper(tag, a.re, a.im));
            const auto b_high = hn::BitCast(pairs, hn::InterleaveUpper(tag, b.re, b.im));
            pair[0][h] = hn::BitCast(tag, hn::InterleaveLower(pairs, a_low, b_low));
            pair[1][h] = hn::BitCast(tag, hn::InterleaveUpper(pairs, a_low, b_low));
            pair[2][h] = hn::BitCast(tag, hn::InterleaveLower(pairs, a_high, b_high));
            pair[3][h] = hn::BitCast(tag, hn::InterleaveUpper(pairs, a_high, b_high));
        }
#pragma GCC unroll 4
        for (ptrdiff_t c = 0; c < 4; c++) {
            auto* row = reinterpret_cast<float*>(out + sample_in_lane(c) * length + n);
            if constexpr (lanes == 8) {
                hn::StoreU(hn::ConcatLowerLower(tag, pair[c][1], pair[c][0]), tag, row);
                hn::StoreU(hn::ConcatUpperUpper(tag, pair[c][1], pair[c][0]),
                           tag,
                           row + 2 * sample_in_lane(4) * length);
            } else {
                hn::StoreU(pair[c][0], tag, row);
                hn::StoreU(pair[c][1], tag, row + 4);
            }
        }
    }
#endif
}

class lane_ifft final : public subblock_ifft
{
public:
    lane_ifft(int subblocks, int length, bool shift)
        : d_plan{ subblocks, length, length, {}, {} },
          d_scratch(allocate_vectors<float>(size_t{ 2 } * lanes * length)),
          d_out(static_cast<size_t>(subblocks) * length)
    {
        while (d_plan.first_radix > 16) {
            d_plan.first_radix /= 8;
        }
        for (int n = 0; n < length; n++) {
            const ptrdiff_t k = (bit_reverse(n, length) + (shift ? length / 2 : 0)) % length;
            d_plan.carrier_of.push_back(k * subblocks);
        }
        for (int64_t done = d_plan.first_radix; done < length; done *= 8) {
            for (int64_t k = 0; k < done; k++) {
                for (int r = 1; r < 8; r++) {
                    d_plan.twiddles.push_back(phasor(angle_of(k * bit_reverse(r, 8), 8 * done)));
                }
            }
        }
    }

    void add_branch(const aligned_vector<sample>& factors) override
    {
        std::vector<sample>& of_rows = d_factors.emplace_back();
        for (int n = 0; n < d_plan.length; n++) {
            of_rows.push_back(
                factors[static_cast<size_t>(bit_reverse(n, d_plan.length)) * d_plan.subblocks]);
        }
    }

    const sample* execute(const sample* symbol, int branch) override
    {
        auto* x = reinterpret_cast<cvec*>(d_scratch.get());
        const ptrdiff_t length = d_plan.length;
        const ptrdiff_t* carrier_of = d_plan.carrier_of.data();
        for (int m = 0; m < d_plan.subblocks; m += lanes) {
            if (branch == 0) {
                first_pass(d_plan, carriers<false>{ symbol + m, carrier_of, nullptr }, x);
            } else {
                first_pass(d_plan,
                           carriers<true>{ symbol + m, carrier_of, d_factors[branch - 1].data() },
                           x);
            }
            radix8_passes(d_plan, x);
            transpose(x, length, &d_out[m * length]);
        }
        return d_out.data();
    }

private:
    lane_plan d_plan;
    std::vector<std::vector<sample>> d_factors; //!< in the order that the first pass reads
    vector_storage<float> d_scratch;
    aligned_vector<sample> d_out;
};

} // namespace

std::unique_ptr<subblock_ifft> make_if_suited(int subblocks, int length, bool shift)
{
    if (lanes < 4 || subblocks % lanes != 0 || length < 4 || !is_power_of_two(length)) {
        return nullptr;
    }
    return std::make_unique<lane_ifft>(subblocks, length, shift);
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(make_if_suited);

std::unique_ptr<subblock_ifft> make_lane_ifft(int subblocks, int length, bool shift)
{
    return HWY_DYNAMIC_DISPATCH(make_if_suited)(subblocks, length, shift);
}

} // namespace gr::slm::dsp
#endif
