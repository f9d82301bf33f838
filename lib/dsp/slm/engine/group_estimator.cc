// SPDX-License-Identifier: GPL-3.0-or-later

#include "group_estimator.h"

#include "vector_storage.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/engine/group_estimator.cc"
#include <hwy/foreach_target.h>

#include "butterfly-inl.h"
#include "transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR

std::unique_ptr<group_estimator> make_group_estimator(const candidate_table& /*table*/,
                                                      int /*num_candidates*/,
                                                      int /*oversample*/,
                                                      bool /*shift*/)
{
    return nullptr;
}

#else

namespace {

constexpr int width = register_lanes;
static_assert(max_group_size % width == 0);
using floats = float_math<width>;
using fixed = q15_math<width>;
using vector = vec_of<width>;
using value = floats::value;

//! What one candidate feeds into one input of the butterfly, for one pair of columns.
struct pair_input {
    int32_t offset; //!< of the shifted sample, in Q15 values
    int32_t re;     //!< the twiddle factor times the candidate's rotation, for each of the pair
    int32_t im;
};

//! Reads the carriers of one subblock, advanced in time to a polyphase branch.
struct advanced_carriers {
    const value* carriers;
    const int* positions;
    const sample* advances;

    HWY_INLINE value operator()(int n) const
    {
        return mul(carriers[positions[n]], splat<width>(advances[n]));
    }
};

struct shifted_pairs {
    const int16_t* subblocks;
    const pair_input* inputs;

    HWY_INLINE fixed::value operator()(int r) const
    {
        const int16_t* from = subblocks + inputs[r].offset;
        const fixed::value x = fixed::read(from, from + ptrdiff_t{ 2 } * width, 0);
        return r == 0 ? x
                      : fixed::product(
                            x, fixed::broadcast(inputs[r].re), fixed::broadcast(inputs[r].im));
    }
};

//! Raises each candidate's estimates to its peaks in one branch. \p Rows is M.
template <int Rows>
void estimate_branch(const int16_t* subblocks,
                     const pair_input* inputs,
                     int pairs,
                     int active,
                     vector unit,
                     vector* estimates,
                     prefetcher& next)
{
    for (int u = 0; u < active; u++) {
        next.step();
        fixed::peak_tracker tracker;
        for (int n = 0; n < pairs; n++, inputs += Rows) {
            unrolled_dft<fixed, Rows>(shifted_pairs{ subblocks, inputs }, 0, tracker);
        }
        estimates[u] = hn::Max(estimates[u], tracker.by_word() * unit);
    }
}

template <int Rows = max_group_subblocks>
auto estimate_branch_for(int rows) -> decltype(&estimate_branch<2>)
{
    if constexpr (Rows > 2) {
        if (rows < Rows) {
            return estimate_branch_for<Rows / 2>(rows);
        }
    }
    return estimate_branch<Rows>;
}

class lane_estimator final : public group_estimator
{
public:
    lane_estimator(const candidate_table& table, int num_candidates, int oversample, bool shift)
        : d_fft_len(table.fft_len()),
          d_rows(table.subblocks()),
          d_length(table.subblock_len()),
          d_oversample(oversample),
          d_precision(d_rows),
          d_estimate_branch(estimate_branch_for(d_rows)),
          d_carriers(allocate_vectors<float>(size_t{ 2 } * width * d_fft_len)),
          d_subblocks(allocate_vectors<float>(size_t{ 2 } * width * d_fft_len)),
          d_q15(allocate_vectors<int16_t>(size_t{ 4 } * width * d_fft_len)),
          d_estimates(allocate_vectors<float>(size_t{ width } * num_candidates))
    {
        plan_subblocks(shift);
        plan_butterflies(table, num_candidates);
    }

    int capacity() const override { return width; }

    void estimate(const sample* symbols, int count, int active, prefetcher& next) override
    {
        load_carriers(symbols, count);
        auto* estimates = reinterpret_cast<vector*>(d_estimates.get());
        std::fill_n(d_estimates.get(), active * width, 0.0F);
        vector largest_step = hn::Zero(floats::lane_tag);
        for (int branch = 0; branch < d_oversample; branch++) {
            const vector step = prepare_branch(branch);
            largest_step = hn::Max(largest_step, step);
            d_estimate_branch(d_q15.get(),
                              d_inputs.data(),
                              d_length / 2,
                              active,
                              splat<width>(q15_one) * step * step,
                              estimates,
                              next);
        }
        rank(estimates, active);
        hn::StoreU(largest_step, floats::lane_tag, d_steps);
    }

    std::optional<symbol_estimates> result(int symbol) const override
    {
        if (!is_ordinary_level(d_energies[symbol])) {
            return std::nullopt;
        }
        return symbol_estimates{ &d_estimates[symbol],
                                 width,
                                 d_precision.error(d_steps[symbol]),
                                 static_cast<int>(d_leaders[symbol]),
                                 d_lowest[symbol],
                                 d_runners_up[symbol] };
    }

private:
    void plan_subblocks(bool shift)
    {
        const bool unrolled = is_power_of_two(d_length);
        for (int branch = 0; branch < d_oversample; branch++) {
            for (int m = 0; m < d_rows; m++) {
                for (int n = 0; n < d_length; n++) {
                    const int bin = m + d_rows * (unrolled ? bit_reverse(n, d_length) : n);
                    if (branch == 0) {
                        d_positions.push_back((bin + (shift ? d_fft_len / 2 : 0)) % d_fft_len);
                    }
                    d_advances.push_back(
                        phasor(angle_of(int64_t{ signed_carrier(bin, d_fft_len) } * branch,
                                        int64_t{ d_oversample } * d_fft_len)));
                }
            }
        }
        for (int64_t n = 0; !unrolled && n < d_length; n++) {
            for (int k = 0; k < d_length; k++) {
                d_dft_matrix.push_back(phasor(angle_of(n * k, d_length)));
            }
        }
    }

    void plan_butterflies(const candidate_table& table, int num_candidates)
    {
        std::vector<std::complex<double>> twiddles(d_fft_len);
        for (int n = 0; n < d_fft_len; n++) {
            twiddles[n] = std::polar(1.0, angle_of(n, d_fft_len));
        }
        const int pairs = d_length / 2;
        d_inputs.resize(static_cast<size_t>(num_candidates) * pairs * d_rows);
        for (int u = 0; u < num_candidates; u++) {
            for (int r = 0; r < d_rows; r++) {
                const int m = bit_reverse(r, d_rows);
                const auto constant = std::polar(1.0, table.phase(u, m) - table.phase(u, 0));
                for (int n = 0; n < pairs; n++) {
                    const auto low = constant * twiddles[m * n % d_fft_len];
                    const auto high = constant * twiddles[m * (n + d_length / 2) % d_fft_len];
                    const int shifted = m * d_length + (n + table.shift(u, m)) % d_length;
                    d_inputs[(u * pairs + n) * d_rows + r] = { 4 * width * shifted,
                                                               q15_pair(low.real(), high.real()),
                                                               q15_pair(low.imag(), high.imag()) };
                }
            }
        }
    }

    //! Puts each symbol into a lane of its own. Spare lanes repeat the last symbol.
    void load_carriers(const sample* symbols, int count)
    {
        const ptrdiff_t length = ptrdiff_t{ 2 } * d_fft_len;
        const auto* parts = reinterpret_cast<const float*>(symbols);
        auto* carriers = reinterpret_cast<vector*>(d_carriers.get());
        for (ptrdiff_t n = 0; n < length; n += width) {
            const ptrdiff_t first = std::min(n, length - width); // the last square steps back
            vector square[width];
#pragma GCC unroll 16
            for (int s = 0; s < width; s++) {
                square[s] =
                    hn::LoadU(floats::lane_tag, parts + std::min(s, count - 1) * length + first);
            }
            transpose_vectors<width>(square, carriers + first);
        }
        // Four sums hide the adder's latency, and N is even.
        const vector zero = hn::Zero(floats::lane_tag);
        vector sums[4] = { zero, zero, zero, zero };
        for (ptrdiff_t n = 0; n < length; n += 4) {
#pragma GCC unroll 4
            for (int k = 0; k < 4; k++) {
                sums[k] = hn::MulAdd(carriers[n + k], carriers[n + k], sums[k]);
            }
        }
        hn::StoreU((sums[0] + sums[1]) + (sums[2] + sums[3]), floats::lane_tag, d_energies);
    }

    //! Computes one branch of all subblocks in Q15, and returns the size of each symbol's step.
    template <int Length = max_group_subblock_len>
    vector prepare_branch(int branch)
    {
        if constexpr (Length > 0) {
            if (d_length != Length) {
                return prepare_branch<(Length > 2 ? Length / 2 : 0)>(branch);
            }
        }
        // Length is L if that is a power of two, and 0 otherwise.
        const vector largest_sum = transform_subblocks<Length>(branch);
        quantise(Length > 0 ? Length : d_length, splat<width>(d_precision.range()) / largest_sum);
        return largest_sum * splat<width>(1 / d_precision.range());
    }

    //! Returns the sum of the subblocks' largest magnitudes.
    template <int Length>
    vector transform_subblocks(int branch)
    {
        advanced_carriers read{ reinterpret_cast<const value*>(d_carriers.get()),
                                d_positions.data(),
                                &d_advances[static_cast<size_t>(branch) * d_fft_len] };
        const int length = d_length;
        auto* out = reinterpret_cast<value*>(d_subblocks.get());
        vector sum = hn::Zero(floats::lane_tag);
        for (int m = d_rows; m > 0; m--) {
            floats::peak_tracker tracker;
            const auto write = [&](int n, value x) HWY_ATTR {
                out[n] = x;
                tracker(n, x);
            };
            if constexpr (Length > 0) {
                unrolled_dft<floats, Length>(read, 0, write);
            } else {
                direct_idft(read, write);
            }
            sum += hn::Sqrt(tracker.peak);
            read.positions += length;
            read.advances += length;
            out += length;
        }
        return sum;
    }

    //! The inverse DFT of any length, from its definition.
    template <class Visit>
    void direct_idft(const advanced_carriers& read, const Visit& visit) const
    {
        value carriers[max_group_subblock_len];
        for (int k = 0; k < d_length; k++) {
            carriers[k] = read(k);
        }
        const sample* factor = d_dft_matrix.data();
        for (int n = 0; n < d_length; n++) {
            value sum = splat<width>(sample{});
            for (int k = 0; k < d_length; k++) {
                const value term = mul(carriers[k], splat<width>(*factor++));
                sum = { sum.re + term.re, sum.im + term.im };
            }
            visit(n, sum);
        }
    }

    HWY_INLINE void quantise(ptrdiff_t length, vector gain)
    {
        // A subblock is 2 L vectors, and real and imaginary parts are treated alike.
        constexpr ptrdiff_t per_vector = ptrdiff_t{ 2 } * width;
        const auto* row = reinterpret_cast<const vector*>(d_subblocks.get());
        int16_t* to = d_q15.get();
        for (int m = d_rows; m > 0; m--, row += 2 * length, to += 2 * length * per_vector) {
            for (ptrdiff_t n = 0; n < length; n++) {
                const vector low = row[n];
                const vector high = row[n + length];
                fixed::store_pairs(low, high, gain, to + n * per_vector);
                fixed::store_pairs(high, low, gain, to + (n + length) * per_vector);
            }
        }
    }

    //! Finds the lowest and the second lowest estimate of each symbol.
    void rank(const vector* estimates, int active)
    {
        vector leader = hn::Zero(floats::lane_tag);
        vector lowest = estimates[0];
        vector runner_up = splat<width>(std::numeric_limits<float>::infinity());
        for (int u = 1; u < active; u++) {
            leader =
                hn::IfThenElse(estimates[u] < lowest, splat<width>(static_cast<float>(u)), leader);
            runner_up = hn::Min(runner_up, hn::Max(lowest, estimates[u]));
            lowest = hn::Min(lowest, estimates[u]);
        }
        hn::StoreU(leader, floats::lane_tag, d_leaders);
        hn::StoreU(lowest, floats::lane_tag, d_lowest);
        hn::StoreU(runner_up, floats::lane_tag, d_runners_up);
    }

    const int d_fft_len;
    const int d_rows;   //!< M
    const int d_length; //!< L
    const int d_oversample;
    const q15_precision d_precision;
    const decltype(&estimate_branch<2>) d_estimate_branch;

    std::vector<int> d_positions;     //!< where each input of the subblocks' IFFTs lies in a symbol
    std::vector<sample> d_advances;   //!< the factors of those inputs, for each branch
    std::vector<sample> d_dft_matrix; //!< used only if L is not a power of two
    std::vector<pair_input> d_inputs; //!< by candidate, pair of columns and row

    vector_storage<float> d_carriers;
    vector_storage<float> d_subblocks;
    vector_storage<int16_t> d_q15;
    vector_storage<float> d_estimates;
    float d_energies[width] = {};
    float d_leaders[width] = {};
    float d_lowest[width] = {};
    float d_runners_up[width] = {};
    float d_steps[width] = {};
};

} // namespace

std::unique_ptr<group_estimator>
make_group_estimator(const candidate_table& table, int num_candidates, int oversample, bool shift)
{
    return std::make_unique<lane_estimator>(table, num_candidates, oversample, shift);
}

#endif

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(make_group_estimator);

bool group_estimator::suits(const candidate_table& table)
{
    return table.subblocks() <= max_group_subblocks &&
           table.subblock_len() <= max_group_subblock_len && table.subblock_len() % 2 == 0;
}

std::unique_ptr<group_estimator>
group_estimator::make(const candidate_table& table, int num_candidates, int oversample, bool shift)
{
    if (!suits(table)) {
        return nullptr;
    }
    return HWY_DYNAMIC_DISPATCH(make_group_estimator)(table, num_candidates, oversample, shift);
}

int64_t group_estimator::bytes_needed(const candidate_table& table)
{
    if (!suits(table)) {
        return 0;
    }
    // Each candidate's inputs and estimates, and three copies of a group.
    const int64_t samples =
        (table.num_candidates() + 4 * max_group_size) * int64_t{ table.fft_len() + max_group_size };
    return samples * int64_t{ sizeof(sample) };
}

} // namespace gr::slm::dsp
#endif
