// SPDX-License-Identifier: GPL-3.0-or-later

#include "repair_code.h"

#include "dsp/checks.h"

#include <isa-l/erasure_code.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::slm::dsp {

namespace {

//! A group is taken to survive a rate of loss at which it fails this seldom.
constexpr double accepted_failure = 1e-5;

//! ISA-L expands each factor into a table of this many bytes.
constexpr size_t table_len = 32;

//! The chance that more than \p repair_len of a group's packets are lost.
double failure(unsigned group_len, unsigned repair_len, double loss)
{
    const unsigned packets = group_len + repair_len;
    double term = std::pow(1 - loss, packets);
    double sum = 0;
    for (unsigned lost = 1; lost <= packets; lost++) {
        term *= loss / (1 - loss) * (packets - lost + 1) / lost;
        sum += lost > repair_len ? term : 0;
    }
    return sum;
}

double survived_loss(unsigned group_len, unsigned repair_len)
{
    double low = 0;
    double high = static_cast<double>(repair_len) / (group_len + repair_len);
    for (int step = 0; step < 30; step++) {
        const double loss = (low + high) / 2;
        (failure(group_len, repair_len, loss) > accepted_failure ? high : low) = loss;
    }
    return low;
}

} // namespace

repair_plan plan_repair(uint64_t pieces, double percent)
{
    if (!(percent >= 0 && percent <= max_repair_percent)) {
        refuse("repair is {}; it must be a percentage from 0 to {}", percent, max_repair_percent);
    }
    if (percent == 0) {
        return { 0, 0 };
    }
    const unsigned longest = std::min(
        group_positions - 1, static_cast<unsigned>(group_positions * 100 / (100 + percent)));
    const unsigned most = std::clamp(
        static_cast<unsigned>(std::ceil(longest * percent / 100)), 1U, group_positions - longest);
    const uint64_t groups = (pieces - 1) / longest + 1;
    const auto group_len = static_cast<uint8_t>((pieces - 1) / groups + 1);
    const double loss = survived_loss(longest, most);
    auto repair_len = static_cast<uint8_t>(std::max(1.0, std::ceil(group_len * percent / 100)));
    while (repair_len < most && failure(group_len, repair_len, loss) > accepted_failure) {
        repair_len++;
    }
    return { group_len, repair_len };
}

void compute_pieces(const std::vector<uint8_t>& known,
                    const uint8_t* in,
                    const std::vector<uint8_t>& wanted,
                    uint8_t* out,
                    size_t length)
{
    // The piece at position x is w(x) f(x), where f is a polynomial of a degree below k, and 1/w(x)
    // is the product of x + i over all other i < k. Lagrange's interpolation of f then gives the
    // factor s(y) / (s(x) (x + y)) from a known x to a wanted y, with no matrix to invert. In s(x),
    // the terms of the file's known pieces cancel, which leaves its lost ones and their stand-ins.
    const size_t k = known.size();
    std::array<bool, group_positions> is_known{};
    for (const uint8_t x : known) {
        is_known[x] = true;
    }
    std::vector<uint8_t> lost;
    for (unsigned i = 0; i < k; i++) {
        if (!is_known[i]) {
            lost.push_back(i);
        }
    }
    const auto scale = [&](uint8_t x) {
        uint8_t above = 1;
        uint8_t below = 1;
        for (size_t n = 0; n < lost.size(); n++) {
            const uint8_t stand_in = known[k - 1 - n];
            above = x == stand_in ? above : gf_mul(above, x ^ stand_in);
            below = x == lost[n] ? below : gf_mul(below, x ^ lost[n]);
        }
        return gf_mul(above, gf_inv(below));
    };

    std::vector<uint8_t> known_scales(k);
    std::transform(known.begin(), known.end(), known_scales.begin(), scale);
    std::vector<uint8_t> factors;
    std::vector<uint8_t*> outputs;
    for (const uint8_t y : wanted) {
        const uint8_t wanted_scale = scale(y);
        for (size_t n = 0; n < k; n++) {
            factors.push_back(gf_mul(wanted_scale, gf_inv(gf_mul(known_scales[n], known[n] ^ y))));
        }
        outputs.push_back(out + outputs.size() * length);
    }
    std::vector<uint8_t*> inputs;
    for (size_t n = 0; n < k; n++) {
        inputs.push_back(const_cast<uint8_t*>(in) + n * length); // ISA-L only reads them
    }
    std::vector<uint8_t> tables(table_len * factors.size());
    const auto columns = static_cast<int>(k);
    const auto rows = static_cast<int>(wanted.size());
    ec_init_tables(columns, rows, factors.data(), tables.data());
    ec_encode_data(
        static_cast<int>(length), columns, rows, tables.data(), inputs.data(), outputs.data());
}

} // namespace gr::slm::dsp
