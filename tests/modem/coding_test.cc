// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/reference.h"

#include "dsp/modem/coding/joint_decoder.h"
#include "dsp/modem/coding/rate_matcher.h"

#include <algorithm>
#include <bitset>

using namespace reference;

namespace {

//! Output A or B as IEEE 802.11a draws the encoder, with the newest bit as the most significant.
int output_of(int state, int bit, int output)
{
    const int taps = bit << 6 | bit_reverse(state, 64);
    return static_cast<int>(std::bitset<7>(taps & (output == 0 ? 0133 : 0171)).count() % 2);
}

//! One step of the Viterbi algorithm in wide integers. Returns the predecessor of each state.
std::array<int, 64> plain_step(std::array<long, 64>& metrics, const int16_t* soft)
{
    std::array<long, 64> next{};
    std::array<int, 64> previous{};
    next.fill(std::numeric_limits<long>::min());
    for (int state = 0; state < 64; state++) {
        for (int bit = 0; bit < 2; bit++) {
            const int to = (2 * state + bit) % 64;
            const long metric = metrics[state] + (2L * output_of(state, bit, 0) - 1) * soft[0] +
                                (2L * output_of(state, bit, 1) - 1) * soft[1];
            if (metric > next[to]) {
                next[to] = metric;
                previous[to] = state;
            }
        }
    }
    metrics = next;
    return previous;
}

} // namespace

class coding_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(coding_test);
    CPPUNIT_TEST(the_encoder_is_the_standard_one);
    CPPUNIT_TEST(the_kernel_matches_a_plain_decoder);
    CPPUNIT_TEST(the_code_finds_the_candidate);
    CPPUNIT_TEST(every_sent_output_has_a_place);
    CPPUNIT_TEST_SUITE_END();

    splitmix d_random{ 8 };

    bytes random_bytes(int count)
    {
        bytes data(count);
        std::generate(data.begin(), data.end(), [&] { return d_random.below(256); });
        return data;
    }

    void the_encoder_is_the_standard_one()
    {
        const bytes data = random_bytes(50);
        bytes coded;
        convolve(data, coded);
        CPPUNIT_ASSERT_EQUAL(size_t{ 812 }, coded.size());
        for (int step = 0, state = 0; step < 406; step++) {
            const int bit = step < 400 ? data[step / 8] >> step % 8 & 1 : 0;
            for (int output = 0; output < 2; output++) {
                CPPUNIT_ASSERT_EQUAL(output_of(state, bit, output),
                                     int{ coded[2 * step + output] });
            }
            state = (2 * state + bit) % 64;
        }
    }

    void the_kernel_matches_a_plain_decoder()
    {
        bytes codeword;
        convolve(random_bytes(100), codeword);
        // Weak values have many ties. The strongest ones make the metrics spread and grow fastest.
        const std::vector<std::function<int(size_t)>> kinds = {
            [&](size_t) { return d_random.below(5) - 2; },
            [&](size_t) { return d_random.below(2 * max_soft_bit + 1) - max_soft_bit; },
            [&](size_t) { return max_soft_bit * (2 * d_random.below(2) - 1); },
            [&](size_t n) { return max_soft_bit * (2 * codeword[n] - 1); },
        };
        for (const auto& kind : kinds) {
            for (const int steps : { 1, 5, 16, 17, 800 }) {
                std::vector<int16_t> soft(size_t{ 2 } * steps);
                for (size_t n = 0; n < soft.size(); n++) {
                    soft[n] = static_cast<int16_t>(kind(n));
                }
                on_every_target([&] { check_kernel(soft, steps); });
            }
        }
    }

    static void check_kernel(const std::vector<int16_t>& soft, int steps)
    {
        path_metrics metrics{};
        std::array<long, 64> plain{};
        for (int state = 0; state < 64; state++) {
            plain[state] = metrics[state] = state == 37 ? 0 : lowest_metric;
        }
        std::vector<uint64_t> decisions(steps);
        const long removed = run_trellis(soft.data(), steps, metrics, decisions.data());
        for (size_t step = 0; step < decisions.size(); step++) {
            const std::array<int, 64> previous = plain_step(plain, &soft[2 * step]);
            for (int state = 0; state < 64; state++) {
                const unsigned found = previous_position(position_of_state(state), decisions[step]);
                CPPUNIT_ASSERT_EQUAL(previous[state], static_cast<int>(state_at_position(found)));
            }
        }
        for (int state = 0; state < 64; state++) {
            CPPUNIT_ASSERT_EQUAL(plain[state], metrics[state] + removed);
        }
    }

    void the_code_finds_the_candidate()
    {
        const bytes data = random_bytes(50);
        bytes coded;
        convolve(data, coded);
        joint_decoder decoder;
        decoder.start();
        constexpr int steps = 58;
        for (size_t first = 0; first < coded.size(); first += size_t{ 2 } * steps) {
            // The wrong candidates are as confident as the right one, and score a little better.
            const int right = d_random.below(joint_decoder::max_candidates);
            decoder.begin_stretch(steps);
            for (int candidate = 0; candidate < joint_decoder::max_candidates; candidate++) {
                std::vector<int16_t> soft(size_t{ 2 } * steps);
                for (size_t n = 0; n < soft.size(); n++) {
                    const int bit = candidate == right ? coded[first + n] ^ (n % 60 == 9 ? 1 : 0)
                                                       : d_random.below(2);
                    soft[n] = static_cast<int16_t>(60 * bit - 30);
                }
                decoder.add_candidate(soft.data(), candidate == right ? 0 : 40);
            }
            CPPUNIT_ASSERT_EQUAL(right, decoder.end_stretch());
        }
        bytes decoded;
        decoder.finish(decoded);
        CPPUNIT_ASSERT(decoded == data);
    }

    void every_sent_output_has_a_place()
    {
        rate_matcher matcher;
        const std::vector<std::pair<code_rate, std::string>> patterns = {
            { code_rate::one_half, "11" },
            { code_rate::two_thirds, "1110" },
            { code_rate::three_quarters, "111001" },
        };
        for (const auto& [rate, pattern] : patterns) {
            for (const int bits : { 1, 2, 3, 4, 6 }) {
                for (int carriers = 2; carriers < 70; carriers++) {
                    const int steps = steps_that_fit(carriers * bits, rate);
                    const auto& sources =
                        matcher.table_for({ carriers, { bits, rate }, steps }).sources;
                    int sent = 0;
                    for (int output = 0; output < 2 * steps; output++) {
                        const bool kept = pattern[output % pattern.size()] == '1';
                        const auto places = std::count(sources.begin(), sources.end(), output);
                        CPPUNIT_ASSERT_EQUAL(kept, places > 0);
                        sent += kept ? 1 : 0;
                    }
                    CPPUNIT_ASSERT(sent == carriers * bits || sent == carriers * bits - 1);
                }
            }
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(coding_test);
