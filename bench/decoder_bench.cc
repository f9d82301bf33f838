// SPDX-License-Identifier: GPL-3.0-or-later

// Times the Viterbi decoder, with its traceback, on each instruction set that this CPU has.

#include "dsp/modem/coding/joint_decoder.h"
#include "dsp/splitmix.h"
#include "dsp/vector_ops.h"

#include <fmt/format.h>
#include <hwy/targets.h>

#include <algorithm>
#include <chrono>

using namespace gr::slm::dsp;

namespace {

constexpr int packet_len = 500;
constexpr int steps_per_symbol = 48; // as for QPSK at rate 1/2 on the default carriers
constexpr int packets_per_round = 100;
constexpr int rounds = 9;

//! Decodes one packet in which every symbol has \p candidates candidates.
void decode(joint_decoder& decoder, const std::vector<int16_t>& soft, int candidates, bytes& data)
{
    decoder.start();
    const int steps = trellis_steps(packet_len);
    for (int first = 0; first < steps; first += steps_per_symbol) {
        decoder.begin_stretch(std::min(steps_per_symbol, steps - first));
        for (int n = 0; n < candidates; n++) {
            decoder.add_candidate(&soft[size_t{ 2 } * first], -n);
        }
        decoder.end_stretch();
    }
    decoder.finish(data);
}

//! The median speed in Mbit/s, or 0 if the result is wrong.
double measure(const bytes& packet, const std::vector<int16_t>& soft, int candidates)
{
    joint_decoder decoder;
    bytes data;
    std::vector<double> speeds;
    for (int round = 0; round < rounds; round++) {
        const auto start = std::chrono::steady_clock::now();
        for (int n = 0; n < packets_per_round; n++) {
            decode(decoder, soft, candidates, data);
        }
        const std::chrono::duration<double, std::micro> time =
            std::chrono::steady_clock::now() - start;
        speeds.push_back(8.0 * packet_len * packets_per_round / time.count());
    }
    std::sort(speeds.begin(), speeds.end());
    return data == packet ? speeds[rounds / 2] : 0;
}

} // namespace

int main()
{
    splitmix random(0);
    bytes packet(packet_len);
    std::generate(packet.begin(), packet.end(), [&] { return random.below(256); });
    bytes coded;
    convolve(packet, coded);
    std::vector<int16_t> soft(coded.size());
    std::transform(coded.begin(), coded.end(), soft.begin(), [&](int bit) {
        return static_cast<int16_t>(60 * bit - 30 + random.below(71) - 35);
    });

    fmt::print("Viterbi decoder, Mbit/s    1 candidate  4 candidates\n");
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        const double alone = measure(packet, soft, 1);
        fmt::print(
            "  {:24} {:11.0f} {:13.0f}\n", instruction_set(), alone, measure(packet, soft, 4));
    }
}
