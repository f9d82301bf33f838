// SPDX-License-Identifier: GPL-3.0-or-later

#include "half_symbol_correlator.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/modem/sync/half_symbol_correlator.cc"
#include <hwy/foreach_target.h>

#include "dsp/ofdm/band-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

using namespace band;

constexpr int sums_per_block = half_symbol_correlator::sums_per_block;

/*!
 * Writes the sums of \p blocks blocks of \p step samples, a power of two. The terms go into rows of
 * \p scratch, and neighbours are added in pairs until one value is left for each block.
 */
void sum_blocks(const sample* samples,
                int lag,
                int step,
                int blocks,
                float* scratch,
                ptrdiff_t row_len,
                float* const* sums)
{
    const int count = blocks * step;
    for (int n = 0; n < count; n += width) {
        const complexes early = get_interleaved(samples + n);
        const complexes late = get_interleaved(samples + n + lag);
        const complexes product = times_conj(late, early);
        const reals terms[sums_per_block] = { product.re,
                                              product.im,
                                              early.re,
                                              early.im,
                                              late.re,
                                              late.im,
                                              squared_magnitude(early) + squared_magnitude(late) };
        for (int row = 0; row < sums_per_block; row++) {
            put(terms[row], scratch + row * row_len + n);
        }
    }
    for (int left = count / 2; left >= blocks; left /= 2) {
        for (int row = 0; row < sums_per_block; row++) {
            float* terms = scratch + row * row_len;
            for (int n = 0; n < left; n += width) {
                const complexes pairs = get_interleaved(reinterpret_cast<sample*>(terms) + n);
                put(pairs.re + pairs.im, terms + n);
            }
        }
    }
    for (int row = 0; row < sums_per_block; row++) {
        for (int n = 0; n < blocks; n += width) {
            put(get(scratch + row * row_len + n), sums[row] + n);
        }
    }
}

void sum_windows(const float* const* blocks,
                 int blocks_per_window,
                 int window_len,
                 int count,
                 float* const* windows)
{
    const reals share = all(1 / static_cast<float>(window_len));
    // A trace of the mean stays in the energy, or a constant would leave only rounding errors.
    const reals nearly_all = share * all(1 - 1e-4F);
    for (int n = 0; n < count; n += width) {
        reals sums[sums_per_block];
        for (int row = 0; row < sums_per_block; row++) {
            sums[row] = get(blocks[row] + n);
            for (int block = 1; block < blocks_per_window; block++) {
                sums[row] += get(blocks[row] + n + block);
            }
        }
        const complexes early{ sums[2], sums[3] };
        const complexes late{ sums[4], sums[5] };
        const complexes of_means = times_conj(scaled(late, share), early);
        put(sums[0] - of_means.re, windows[0] + n);
        put(sums[1] - of_means.im, windows[1] + n);
        put(hn::NegMulAdd(squared_magnitude(early) + squared_magnitude(late), nearly_all, sums[6]) *
                all(0.5F),
            windows[2] + n);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(sum_blocks);
HWY_EXPORT(sum_windows);

namespace {

static_assert(sample_history::overrun >= band_lanes);

//! So many blocks are summed at a time that the terms stay in the first-level cache.
constexpr int blocks_per_batch = 64;

//! The largest power of two up to N/8, which places a preamble well within its prefix.
int step_for(int fft_len) { return 1 << std::ilogb(fft_len / 8); }

//! Makes room for \p count values and one vector more, and returns where value \p first lies.
template <size_t Rows>
std::array<float*, Rows> rows_from(std::array<std::vector<float>, Rows>& rows, int first, int count)
{
    std::array<float*, Rows> starts{};
    for (size_t row = 0; row < Rows; row++) {
        rows[row].resize(std::max<size_t>(rows[row].size(), count + band_lanes));
        starts[row] = &rows[row][first];
    }
    return starts;
}

} // namespace

half_symbol_correlator::half_symbol_correlator(int fft_len, int cp_len, int64_t first_sample)
    : d_lag(fft_len / 2),
      d_step(step_for(fft_len)),
      d_blocks_per_window((d_lag + cp_len) / d_step),
      d_first_sample(first_sample),
      d_scratch(static_cast<size_t>(sums_per_block) * (blocks_per_batch * d_step + band_lanes))
{
}

int64_t half_symbol_correlator::extend(const sample_history& samples)
{
    const auto blocks = static_cast<int>((samples.end() - d_lag - start_of(d_first_kept)) / d_step);
    while (d_block_count < blocks) {
        const int batch = std::min(blocks_per_batch, blocks - d_block_count);
        HWY_DYNAMIC_DISPATCH(sum_blocks)
        (samples.at(start_of(d_first_kept + d_block_count)),
         d_lag,
         d_step,
         batch,
         d_scratch.data(),
         static_cast<ptrdiff_t>(d_scratch.size() / sums_per_block),
         rows_from(d_blocks, d_block_count, blocks).data());
        d_block_count += batch;
    }
    const int windows = d_block_count - d_blocks_per_window + 1;
    if (d_window_count < windows) {
        HWY_DYNAMIC_DISPATCH(sum_windows)
        (rows_from(d_blocks, d_window_count, blocks).data(),
         d_blocks_per_window,
         window_len(),
         windows - d_window_count,
         rows_from(d_windows, d_window_count, windows).data());
        d_window_count = windows;
    }
    return d_first_kept + d_window_count;
}

void half_symbol_correlator::forget_before(int64_t index)
{
    const auto count = static_cast<int>(std::min<int64_t>(index - d_first_kept, d_window_count));
    if (count <= 0) {
        return;
    }
    for (std::vector<float>& row : d_blocks) {
        std::copy(row.begin() + count, row.begin() + d_block_count, row.begin());
    }
    for (std::vector<float>& row : d_windows) {
        std::copy(row.begin() + count, row.begin() + d_window_count, row.begin());
    }
    d_first_kept += count;
    d_block_count -= count;
    d_window_count -= count;
}

} // namespace gr::slm::dsp
#endif
