// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/heap_usage.h"
#include "support/modem.h"
#include "support/reference.h"

using namespace reference;
using gr::slm::modem_options;

namespace {

constexpr packet_mode uncoded_qpsk{ 2, code_rate::uncoded };
constexpr packet_mode coded_qpsk{ 2, code_rate::one_half };

modem_options options_for(int fft_len, int cp_len, int bits, bool second_word = true)
{
    std::vector<int> data;
    for (int k = 2; k <= 3 * fft_len / 8; k++) {
        data.insert(data.end(), { k, -k });
    }
    modem_options options({ { data }, { { -1, 1 } }, { { 1, 1 }, { 1, -1 } } });
    options.cp_len = cp_len;
    options.bps_payload = bits;
    if (!second_word) {
        options.sync_word2.emplace();
    }
    return options;
}

} // namespace

class link_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(link_test);
    CPPUNIT_TEST(every_shape_of_frame);
    CPPUNIT_TEST(every_mode_on_every_target);
    CPPUNIT_TEST(garbage_before_a_burst);
    CPPUNIT_TEST(one_wrong_bit_is_caught);
    CPPUNIT_TEST(no_allocation_in_the_steady_state);
    CPPUNIT_TEST(noise_gives_a_bounded_shortlist);
    CPPUNIT_TEST_SUITE_END();

    splitmix d_random{ 4 };

    bytes random_packet(int length)
    {
        bytes packet(length);
        std::generate(packet.begin(), packet.end(), [&] { return d_random.below(256); });
        return packet;
    }

    //! Hands a new stream to the receiver in pieces of random size.
    std::vector<bytes> receive(modem& ends, const std::vector<sample>& stream)
    {
        ends.listener.restart();
        ends.packets.clear();
        for (int done = 0, size = static_cast<int>(stream.size()); done < size;) {
            const int count =
                std::min(size - done, 1 + d_random.below(d_random.below(2) == 0 ? 4 : 2000));
            ends.listener.push(&stream[done], count);
            done += count;
        }
        return ends.packets;
    }

    void every_shape_of_frame()
    {
        for (const int fft_len : { 32, 48, 64, 600 }) {
            for (const int cp_len : { 0, fft_len / 8, fft_len / 4, fft_len }) {
                for (const bool second_word : { true, false }) {
                    const int bits = second_word ? 6 : 3;
                    modem ends(fft_len, 4, options_for(fft_len, cp_len, bits, second_word));
                    for (const code_rate rate : { code_rate::uncoded, code_rate::three_quarters }) {
                        std::vector<bytes> packets;
                        std::vector<sample> stream;
                        for (const int length : { 1, 300, 2, 57, 1 }) {
                            stream.resize(stream.size() + (length == 1 ? 0 : d_random.below(200)));
                            ends.send(packets.emplace_back(random_packet(length)),
                                      { bits, rate },
                                      stream);
                        }
                        CPPUNIT_ASSERT_MESSAGE("N " + std::to_string(fft_len) + ", prefix " +
                                                   std::to_string(cp_len) + ", bits " +
                                                   std::to_string(bits) + ", rate " +
                                                   name_of(rate).value_or("1"),
                                               receive(ends, stream) == packets);
                    }
                }
            }
        }
    }

    //! One burst of format 1 and one in each mode of format 2, with noise 27 dB down.
    std::vector<sample> mixed_stream(modem& ends, std::vector<bytes>& packets)
    {
        std::vector<sample> stream;
        ends.send(packets.emplace_back(random_packet(70)), uncoded_qpsk, stream);
        for (const int bits : { 1, 2, 3, 4, 6 }) {
            for (const char* rate : { "1/2", "2/3", "3/4" }) {
                ends.send(packets.emplace_back(random_packet(70)),
                          { bits, parse_code_rate(rate) },
                          stream);
            }
        }
        for (size_t n = 0; n < stream.size(); n++) {
            stream[n] = stream[n] * phasor(0.2 * static_cast<double>(n)) + gaussian(d_random, 2e-5);
        }
        return stream;
    }

    void every_mode_on_every_target()
    {
        modem ends(64, 16, options_for(64, 16, 2));
        std::vector<bytes> packets;
        const std::vector<sample> stream = mixed_stream(ends, packets);
        on_every_target([&] { CPPUNIT_ASSERT(receive(ends, stream) == packets); });
    }

    void garbage_before_a_burst()
    {
        modem ends(64, 4, options_for(64, 16, 2));
        const std::vector<std::function<sample(int)>> kinds = {
            [&](int) { return gaussian(d_random, 1); },
            [&](int) { return gaussian(d_random, 1e22); },
            [&](int) { return gaussian(d_random, 1e-60); },
            [](int n) { return phasor(0.3 * n); },
            [](int) { return sample(0.5F, 0.1F); },
            [](int n) { return sample(n % 2 == 0 ? NAN : INFINITY, 3e38F); },
        };
        for (const packet_mode mode : { uncoded_qpsk, coded_qpsk }) {
            for (const auto& garbage : kinds) {
                std::vector<sample> stream;
                ends.send(random_packet(4000), mode, stream);
                stream.resize(300 + d_random.below(1000));
                for (int n = 0; n < 5000; n++) {
                    stream.push_back(garbage(n));
                }
                const bytes packet = random_packet(50);
                ends.send(packet, mode, stream);
                CPPUNIT_ASSERT(receive(ends, stream) == std::vector<bytes>{ packet });
            }
        }
    }

    void one_wrong_bit_is_caught()
    {
        const bytes packet = random_packet(2);
        const packet_header sent{ 2, 4095, uncoded_qpsk };
        bytes uncoded;
        bytes coded;
        bytes payload = packet;
        pack_header(sent, header_len, uncoded);
        pack_header({ 2, 4095, coded_qpsk }, header_len, coded);
        pack_payload(payload, 4095, true, 2 + checksum_len);
        // The last round changes nothing.
        for (int bit = 0; bit <= 48; bit++) {
            std::array<bytes, 3> received{ uncoded, coded, payload };
            for (bytes& data : received) {
                data[bit % 48 / 8] ^= bit < 48 ? 1U << bit % 8 : 0;
            }
            const int number = bit < 48 ? -1 : 4095;
            const packet_header lost{ 0, -1, {} };
            CPPUNIT_ASSERT_EQUAL(number,
                                 unpack_uncoded_header(received[0], 2).value_or(lost).number);
            CPPUNIT_ASSERT_EQUAL(number, unpack_coded_header(received[1]).value_or(lost).number);
            CPPUNIT_ASSERT_EQUAL(bit == 48, unpack_payload(received[2], sent, true));
            CPPUNIT_ASSERT(bit < 48 || received[2] == packet);
        }
    }

    void no_allocation_in_the_steady_state()
    {
        modem ends(64, 16, options_for(64, 16, 2));
        ends.keep_packets = false;
        std::vector<bytes> packets;
        const std::vector<sample> stream = mixed_stream(ends, packets);
        const auto allocations_for = [&](int rounds) {
            const auto before = heap_usage::allocations();
            for (int round = 0; round < rounds; round++) {
                ends.listener.push(stream.data(), static_cast<int>(stream.size()));
            }
            return heap_usage::allocations() - before;
        };
        const auto while_growing = allocations_for(20);
        const auto afterwards = allocations_for(20);
        CPPUNIT_ASSERT_EQUAL(40 * 16, ends.received);
        CPPUNIT_ASSERT(while_growing > 0);
        CPPUNIT_ASSERT_EQUAL(decltype(afterwards){ 0 }, afterwards);
    }

    void noise_gives_a_bounded_shortlist()
    {
        const frame_plan plan(designed_table(64, 1024, 3), modem_options());
        blind_equalizer equalizer(plan.scorer, plan.layout, { 0.05F, nullptr, false });
        std::vector<sample> band(plan.layout.span());
        std::vector<int> candidates(1024);
        const int most = frame_codec::make(plan, format2)->max_candidates();
        int longest = 0;
        for (int symbol = 0; symbol < 30; symbol++) {
            std::generate(band.begin(), band.end(), [&] { return gaussian(d_random, 1); });
            equalizer.search(band.data(), gray_constellation(2));
            longest = std::max(longest, equalizer.ranking().shortlist(0, most, candidates.data()));
            equalizer.accept({ candidates[0] });
        }
        CPPUNIT_ASSERT_EQUAL(16, longest);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(link_test);
