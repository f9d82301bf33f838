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
using q15 = q15_math<width>;
using vector = vec_of<width>;
using value = floats::value;
constexpr hn::RebindToSigned<tag_of<width>> word_tag;
using words = decltype(hn::Zero(word_tag));

//! With fewer candidates, completing them all is as fast as giving each lane its own.
constexpr int fewest_to_prune = 8;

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

    HWY_INLINE q15::value operator()(int r) const
    {
        const int16_t* from = subblocks + inputs[r].offset;
        const q15::value x = q15::read(from, from + ptrdiff_t{ 2 } * width, 0);
        return r == 0 ? x
                      : q15::product(x, q15::broadcast(inputs[r].re), q15::broadcast(inputs[r].im));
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
        q15::peak_tracker tracker;
        for (int n = 0; n < pairs; n++, inputs += Rows) {
            unrolled_dft<q15, Rows>(shifted_pairs{ subblocks, inputs }, 0, tracker);
        }
        estimates[u] = hn::Max(estimates[u], tracker.by_word() * unit);
    }
}

/*!
 * Shifts each lane of one row by its own number of samples, with one round of blends for each bit.
 * \p Length is L, and \p out gets the L/2 pairs.
 */
template <int Length, int Step = Length / 2>
HWY_INLINE void shift_lanes(const vector* row, ptrdiff_t stride, words shifts, vector* out)
{
    const auto moves =
        hn::RebindMask(floats::lane_tag, hn::TestBit(shifts, hn::Set(word_tag, Step)));
    vector moved[Length];
#pragma GCC unroll 16
    for (ptrdiff_t n = 0; n < Length / 2 + Step - 1; n++) {
        (Step == 1 ? out[2 * n] : moved[n]) =
            hn::IfThenElse(moves, row[(n + Step) % Length * stride], row[n * stride]);
    }
    if constexpr (Step > 1) {
        shift_lanes<Length, Step / 2>(moved, 1, shifts, out);
    }
}

//! The peaks of rows that are shifted already, where each lane has \p constants of its own.
template <int Rows>
vector estimate_lanes(const q15::value* rows, const q15::value* constants, int pairs)
{
    q15::peak_tracker tracker;
    for (int n = 0; n < pairs; n++, rows++, constants += Rows) {
        const auto read = [&](ptrdiff_t r) HWY_ATTR {
            return r == 0 ? rows[0]
                          : q15::product(rows[r * pairs], constants[r].re, constants[r].im);
        };
        unrolled_dft<q15, Rows>(read, 0, tracker);
    }
    return tracker.by_word();
}

struct group_kernels {
    decltype(&estimate_branch<2>) branch;
    decltype(&estimate_lanes<2>) lanes;
};

template <int Rows = max_group_subblocks>
group_kernels kernels_for(int rows)
{
    if constexpr (Rows > 2) {
        if (rows < Rows) {
            return kernels_for<Rows / 2>(rows);
        }
    }
    return { estimate_branch<Rows>, estimate_lanes<Rows> };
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
          d_kernels(kernels_for(d_rows)),
          d_constants_len(round_up(d_fft_len + d_rows, width)),
          d_carriers(allocate_vectors<float>(size_t{ 2 } * width * d_fft_len)),
          d_subblocks(allocate_vectors<float>(size_t{ 2 } * width * d_fft_len)),
          d_q15(
              allocate_vectors<int16_t>(size_t{ 4 } * width * d_fft_len * ceil_div(oversample, 2))),
          d_units(allocate_vectors<float>(size_t{ width } * oversample)),
          d_lane_constants(allocate_vectors<float>(size_t{ width } * d_constants_len)),
          d_open(allocate_vectors<float>(size_t{ width } * num_candidates)),
          d_estimates(allocate_vectors<float>(size_t{ width } * num_candidates))
    {
        plan_subblocks(shift);
        plan_butterflies(table, num_candidates);
    }

    int capacity() const override { return width; }

    void
    estimate(const sample* symbols, int count, int active, bool complete, prefetcher& next) override
    {
        load_carriers(symbols, count);
        auto* estimates = reinterpret_cast<vector*>(d_estimates.get());
        std::fill_n(d_estimates.get(), active * width, 0.0F);
        vector largest_step = hn::Zero(floats::lane_tag);
        const bool prune = !complete && d_oversample >= 4 && active >= fewest_to_prune &&
                           is_power_of_two(d_length);
        for (int branch = 0; branch < d_oversample; branch++) {
            // An odd branch takes the place of the even one before it.
            int16_t* subblocks = q15_branch(branch / 2);
            const vector step = prepare_branch(branch, subblocks);
            const vector unit = splat<width>(q15_one) * step * step;
            largest_step = hn::Max(largest_step, step);
            reinterpret_cast<vector*>(d_units.get())[branch / 2] = unit;
            if (!prune || branch % 2 == 0) {
                d_kernels.branch(
                    subblocks, d_inputs.data(), d_length / 2, active, unit, estimates, next);
            }
        }
        if (prune) {
            complete_leaders(estimates, active);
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
        for (int r = 0; r < d_rows; r++) {
            d_subblock_of_row.push_back(bit_reverse(r, d_rows));
        }
        const int pairs = d_length / 2;
        d_inputs.resize(static_cast<size_t>(num_candidates) * pairs * d_rows);
        d_constants.resize(static_cast<size_t>(num_candidates) * d_constants_len);
        for (int u = 0; u < num_candidates; u++) {
            for (int r = 0; r < d_rows; r++) {
                const int m = bit_reverse(r, d_rows);
                const auto constant = std::polar(1.0, table.phase(u, m) - table.phase(u, 0));
                int32_t* constants = &d_constants[static_cast<size_t>(u) * d_constants_len];
                constants[d_fft_len + r] = table.shift(u, m);
                for (int n = 0; n < pairs; n++) {
                    const auto low = constant * twiddles[m * n % d_fft_len];
                    const auto high = constant * twiddles[m * (n + d_length / 2) % d_fft_len];
                    const int shifted = m * d_length + (n + table.shift(u, m)) % d_length;
                    const ptrdiff_t cell = ptrdiff_t{ n } * d_rows + r;
                    constants[2 * cell] = q15_pair(low.real(), high.real());
                    constants[2 * cell + 1] = q15_pair(low.imag(), high.imag());
                    d_inputs[ptrdiff_t{ u } * pairs * d_rows + cell] = { 4 * width * shifted,
                                                                         constants[2 * cell],
                                                                         constants[2 * cell + 1] };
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
    vector prepare_branch(int branch, int16_t* to)
    {
        if constexpr (Length > 0) {
            if (d_length != Length) {
                return prepare_branch<(Length > 2 ? Length / 2 : 0)>(branch, to);
            }
        }
        // Length is L if that is a power of two, and 0 otherwise.
        const vector largest_sum = transform_subblocks<Length>(branch);
        quantise(
            Length > 0 ? Length : d_length, splat<width>(d_precision.range()) / largest_sum, to);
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

    HWY_INLINE void quantise(ptrdiff_t length, vector gain, int16_t* to)
    {
        // A subblock is 2 L vectors, and real and imaginary parts are treated alike.
        constexpr ptrdiff_t per_vector = ptrdiff_t{ 2 } * width;
        const auto* row = reinterpret_cast<const vector*>(d_subblocks.get());
        for (int m = d_rows; m > 0; m--, row += 2 * length, to += 2 * length * per_vector) {
            for (ptrdiff_t n = 0; n < length; n++) {
                const vector low = row[n];
                const vector high = row[n + length];
                q15::store_pairs(low, high, gain, to + n * per_vector);
                q15::store_pairs(high, low, gain, to + (n + length) * per_vector);
            }
        }
    }

    int16_t* q15_branch(ptrdiff_t slot) { return &d_q15[slot * 4 * width * d_fft_len]; }

    //! Completes each symbol's lowest incomplete estimate, until the lowest of all is complete.
    void complete_leaders(vector* estimates, int active)
    {
        auto* open = reinterpret_cast<vector*>(d_open.get());
        const vector infinity = splat<width>(std::numeric_limits<float>::infinity());
        vector best = infinity;
        std::copy_n(d_estimates.get(), active * width, d_open.get());
        for (int round = 0; round < active; round++) {
            vector lowest = open[0];
            words leader = hn::Zero(word_tag);
            for (int u = 1; u < active; u++) {
                leader = hn::IfThenElse(
                    hn::RebindMask(word_tag, open[u] < lowest), hn::Set(word_tag, u), leader);
                lowest = hn::Min(open[u], lowest);
            }
            if (hn::AllFalse(floats::lane_tag, lowest < best)) {
                return;
            }
            load_lane_constants(leader);
            const vector peak = hn::Max(estimate_odd_branches(), lowest);
            best = hn::Min(best, peak);
            for (int u = 0; u < active; u++) {
                const auto done = hn::RebindMask(floats::lane_tag, leader == hn::Set(word_tag, u));
                estimates[u] = hn::IfThenElse(done, peak, estimates[u]);
                open[u] = hn::IfThenElse(done, infinity, open[u]);
            }
        }
    }

    void load_lane_constants(words candidates)
    {
        int32_t of_lane[width];
        hn::StoreU(candidates, word_tag, of_lane);
        for (int n = 0; n < d_constants_len; n += width) {
            vector square[width];
#pragma GCC unroll 16
            for (int s = 0; s < width; s++) {
                square[s] = hn::BitCast(
                    floats::lane_tag,
                    hn::LoadU(word_tag, &d_constants[of_lane[s] * d_constants_len + n]));
            }
            transpose_vectors<width>(square, reinterpret_cast<vector*>(d_lane_constants.get()) + n);
        }
    }

    //! The peak power of each lane's own candidate. L must be a power of two.
    template <int Length = max_group_subblock_len>
    vector estimate_odd_branches()
    {
        if constexpr (Length > 2) {
            if (d_length < Length) {
                return estimate_odd_branches<Length / 2>();
            }
        }
        const auto* constants = reinterpret_cast<const vector*>(d_lane_constants.get());
        auto* shifted = reinterpret_cast<vector*>(d_subblocks.get());
        vector peak = hn::Zero(floats::lane_tag);
        for (int slot = 0; slot < d_oversample / 2; slot++) {
            const auto* subblocks = reinterpret_cast<const vector*>(q15_branch(slot));
            for (ptrdiff_t r = 0; r < d_rows; r++) {
                const vector* row = subblocks + ptrdiff_t{ 2 } * Length * d_subblock_of_row[r];
                const words shifts = hn::BitCast(word_tag, constants[d_fft_len + r]);
                shift_lanes<Length>(row, 2, shifts, shifted + Length * r);
                shift_lanes<Length>(row + 1, 2, shifts, shifted + Length * r + 1);
            }
            const vector found = d_kernels.lanes(reinterpret_cast<const q15::value*>(shifted),
                                                 reinterpret_cast<const q15::value*>(constants),
                                                 Length / 2);
            peak = hn::Max(peak, found * reinterpret_cast<const vector*>(d_units.get())[slot]);
        }
        return peak;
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
    const group_kernels d_kernels;
    const int d_constants_len;

    std::vector<int> d_positions; //!< where each input of the subblocks' IFFTs lies in a symbol
    std::vector<ptrdiff_t> d_subblock_of_row;
    std::vector<sample> d_advances;   //!< the factors of those inputs, for each branch
    std::vector<sample> d_dft_matrix; //!< used only if L is not a power of two
    std::vector<pair_input> d_inputs; //!< by candidate, pair of columns and row
    //! For each candidate, the constants of d_inputs and then the shift of each row.
    std::vector<int32_t> d_constants;

    vector_storage<float> d_carriers;
    vector_storage<float> d_subblocks;
    vector_storage<int16_t> d_q15;          //!< room for half of the branches
    vector_storage<float> d_units;          //!< the power of a Q15 step, for each of those
    vector_storage<float> d_lane_constants; //!< those of one candidate in each lane
    vector_storage<float>
        d_open; //!< the estimates that are not complete, and infinity for the rest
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
           table.subblock_len() <= max_group_subblock_len && table.subblock_len() % 2 == 0 &&
           !table.has_fixed_carriers();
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
    // Each candidate's inputs and estimates, and the copies of a group.
    const int64_t samples = (2 * table.num_candidates() + 8 * max_group_size) *
                            int64_t{ table.fft_len() + max_group_size };
    return samples * int64_t{ sizeof(sample) };
}

} // namespace gr::slm::dsp
#endif
