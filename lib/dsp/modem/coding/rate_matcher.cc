// SPDX-License-Identifier: GPL-3.0-or-later

#include "rate_matcher.h"

#include "dsp/splitmix.h"

#include <algorithm>
#include <numeric>

namespace gr::slm::dsp {

namespace {

//! The seed of the mask, which keeps repeated bits from adding up to a high peak.
constexpr uint64_t mask_seed = 0x10000;

/*!
 * The steps in one period of the puncturing pattern. Of the outputs A0 B0 A1 B1 A2 B2, the patterns
 * of IEEE 802.11a send A0 B0 at rate 1/2, A0 B0 A1 at rate 2/3 and A0 B0 A1 B2 at rate 3/4.
 */
int period_of(code_rate rate) { return static_cast<int>(rate); }

constexpr std::array<int, 4> sent_outputs{ 0, 1, 2, 5 };

//! A stride near the golden section keeps every run of bits spread over the whole band.
int interleaver_stride(int carriers)
{
    int stride = 382 * carriers / 1000;
    while (std::gcd(stride, carriers) != 1) {
        stride++;
    }
    return stride;
}

void build(rate_matcher::table& table)
{
    const auto [carriers, mode, steps, subblock] = table.shape;
    const int capacity = carriers * mode.bits;
    const int period = period_of(mode.rate);
    const int64_t punctured = steps + (steps + period - 1) / period;
    const int stride = interleaver_stride(carriers);
    table.has_repetitions = capacity > punctured;
    table.sources.resize(capacity);
    table.signs.resize(capacity);
    table.masks.assign(carriers, 0);
    splitmix mask(mask_seed + subblock);
    uint64_t word = 0;
    for (int position = 0; position < capacity; position++, word >>= 1) {
        word = position % 64 == 0 ? mask.next() : word;
        const int row = position / carriers;
        const int column = position % carriers;
        const int bit = (row + column + column / mode.bits) % mode.bits;
        const auto at = bit * carriers + static_cast<int>(int64_t{ column } * stride % carriers);
        const auto sent = static_cast<int>(position * punctured / capacity);
        table.sources[at] = 2 * period * (sent / (period + 1)) + sent_outputs[sent % (period + 1)];
        table.signs[at] = (word & 1) == 0 ? 1 : -1;
        table.masks[at % carriers] |= (word & 1) << bit;
    }
}

} // namespace

int steps_that_fit(int capacity, code_rate rate)
{
    const int period = period_of(rate);
    return std::max(1, capacity * period / (period + 1));
}

const rate_matcher::table& rate_matcher::table_for(const stretch_shape& shape)
{
    d_recent.resize(std::max<size_t>(d_recent.size(), shape.subblock + 1));
    auto& [tables, oldest] = d_recent[shape.subblock];
    for (const table& known : tables) {
        if (known.shape.steps == shape.steps && known.shape.carriers == shape.carriers &&
            known.shape.mode.bits == shape.mode.bits && known.shape.mode.rate == shape.mode.rate) {
            return known;
        }
    }
    table& fresh = tables[oldest++ % tables.size()];
    fresh.shape = shape;
    build(fresh);
    return fresh;
}

} // namespace gr::slm::dsp
