// SPDX-License-Identifier: GPL-3.0-or-later

#include "reference.h"

#include "dsp/engine/engine.h"
#include "dsp/link/frame_encoder.h"
#include "dsp/link/prefixer.h"
#include "dsp/link/receiver.h"
#include "dsp/tables/schemes.h"

using namespace reference;

namespace {

struct modem {
    modem(int fft_len, int cp_len, int bits, bool second_word)
        : table(designed_table(fft_len, 4, 2)),
          plan(table,
               layout_for(fft_len),
               cp_len,
               { "header", 1 },
               { "payload", bits },
               std::nullopt,
               second_word ? optional_word() : std::vector<sample>(),
               true)
    {
    }

    static carrier_layout layout_for(int fft_len)
    {
        std::vector<int> data;
        for (int k = 2; k <= 3 * fft_len / 8; k++) {
            data.insert(data.end(), { k, -k });
        }
        return { fft_len, { data }, { { -1, 1 } }, { { 1, 1 }, { 1, -1 } } };
    }

    void send(const bytes& packet, std::vector<sample>& stream) const
    {
        engine modulator(table,
                         { { 2, false, 0.1F / static_cast<float>(plan.fft_len) }, true, {} });
        prefixer shaper(plan.fft_len, plan.cp_len, 0);
        std::vector<sample> symbol(plan.fft_len);
        std::vector<sample> samples(plan.fft_len);
        std::vector<sample> shaped;
        frame_encoder frame(plan, packet, 7);
        for (int s = 0; frame.remaining() > 0; s++) {
            frame.next(symbol.data());
            modulator.modulate(symbol.data(), s < plan.sync_symbols() ? 1 : 4, samples.data());
            shaper.shape(samples.data(), s == 0, frame.remaining() == 0, shaped);
            stream.insert(stream.end(), shaped.begin(), shaped.end());
        }
    }

    //! Hands the stream over in pieces of random size.
    std::vector<bytes> receive(const std::vector<sample>& stream, splitmix& random) const
    {
        receiver listener(plan);
        std::deque<received_packet> found;
        for (int done = 0, size = static_cast<int>(stream.size()); done < size;) {
            const int count =
                std::min(size - done, 1 + random.below(random.below(2) == 0 ? 4 : 2000));
            listener.push(&stream[done], count, found);
            done += count;
        }
        std::vector<bytes> packets(found.size());
        std::transform(found.begin(),
                       found.end(),
                       packets.begin(),
                       [](const received_packet& packet) { return packet.data; });
        return packets;
    }

    candidate_table table;
    frame_plan plan;
};

} // namespace

class link_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(link_test);
    CPPUNIT_TEST(every_shape_of_frame);
    CPPUNIT_TEST(garbage_before_a_burst);
    CPPUNIT_TEST(one_wrong_bit_is_caught);
    CPPUNIT_TEST_SUITE_END();

    splitmix d_random{ 4 };

    bytes random_packet(int length)
    {
        bytes packet(length);
        std::generate(packet.begin(), packet.end(), [&] { return d_random.below(256); });
        return packet;
    }

    void every_shape_of_frame()
    {
        for (const int fft_len : { 32, 48, 64, 600 }) {
            for (const int cp_len : { 0, fft_len / 8, fft_len / 4, fft_len }) {
                for (const bool second_word : { true, false }) {
                    const modem ends(fft_len, cp_len, second_word ? 6 : 3, second_word);
                    std::vector<bytes> packets;
                    std::vector<sample> stream;
                    for (const int length : { 1, 300, 2, 57, 1 }) {
                        stream.resize(stream.size() + (length == 1 ? 0 : d_random.below(200)));
                        ends.send(packets.emplace_back(random_packet(length)), stream);
                    }
                    CPPUNIT_ASSERT_MESSAGE("N " + std::to_string(fft_len) + " prefix " +
                                               std::to_string(cp_len) + " words " +
                                               std::to_string(ends.plan.sync_symbols()),
                                           ends.receive(stream, d_random) == packets);
                }
            }
        }
    }

    void garbage_before_a_burst()
    {
        const modem ends(64, 16, 2, true);
        const std::vector<std::function<sample(int)>> kinds = {
            [&](int) { return gaussian(d_random, 1); },
            [&](int) { return gaussian(d_random, 1e22); },
            [&](int) { return gaussian(d_random, 1e-60); },
            [](int n) { return phasor(0.3 * n); },
            [](int) { return sample(0.5F, 0.1F); },
            [](int n) { return sample(n % 2 == 0 ? NAN : INFINITY, 3e38F); },
        };
        for (const auto& garbage : kinds) {
            std::vector<sample> stream;
            ends.send(random_packet(500), stream);
            stream.resize(300 + d_random.below(1000));
            for (int n = 0; n < 5000; n++) {
                stream.push_back(garbage(n));
            }
            const bytes packet = random_packet(50);
            ends.send(packet, stream);
            CPPUNIT_ASSERT(ends.receive(stream, d_random) == std::vector<bytes>{ packet });
        }
    }

    void one_wrong_bit_is_caught()
    {
        const bytes packet = random_packet(2);
        const bytes header = encode_header({ 2, 4095 }, header_len);
        const bytes payload = encode_payload(packet, 4095, true, 2 + checksum_len);
        CPPUNIT_ASSERT(decode_header(header)->number == 4095);
        CPPUNIT_ASSERT(decode_payload(payload, { 2, 4095 }, true) == packet);
        for (int bit = 0; bit < 48; bit++) {
            const auto flipped = [&](bytes data) {
                data[bit / 8] ^= 1U << bit % 8;
                return data;
            };
            CPPUNIT_ASSERT(!decode_header(flipped(header)));
            CPPUNIT_ASSERT(!decode_payload(flipped(payload), { 2, 4095 }, true));
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(link_test);
