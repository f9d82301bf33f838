// SPDX-License-Identifier: GPL-3.0-or-later

// Receives the stored recordings without Python, for builds that have none, such as those for ARM.

#include <gnuradio/blocks/file_source.h>
#include <gnuradio/blocks/interleaved_short_to_complex.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/slm/ofdm_rx.h>
#include <gnuradio/top_block.h>

#include <cppunit/extensions/HelperMacros.h>

#include <numeric>

class recordings : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(recordings);
    CPPUNIT_TEST(format1_is_received);
    CPPUNIT_TEST(format2_is_received);
    CPPUNIT_TEST_SUITE_END();

    //! Each recording has two packets, whose last 100 bytes together count from 0 to 199.
    static void check(const char* path)
    {
        constexpr ptrdiff_t header_len = 25;
        constexpr ptrdiff_t piece_len = 100;
        gr::slm::modem_options options;
        options.bps_payload = 2;
        const auto samples = gr::blocks::interleaved_short_to_complex::make();
        const auto receiver = gr::slm::ofdm_rx::make(gr::slm::default_candidates(), options);
        const auto sink = gr::blocks::vector_sink_b::make();
        const auto flowgraph = gr::make_top_block("recording");
        flowgraph->connect(gr::blocks::file_source::make(sizeof(int16_t), path), 0, samples, 0);
        flowgraph->connect(samples, 0, receiver, 0);
        flowgraph->connect(receiver, 0, sink, 0);
        flowgraph->run();

        std::vector<uint8_t> received = sink->data();
        CPPUNIT_ASSERT_EQUAL(size_t{ 2 * (header_len + piece_len) }, received.size());
        for (const ptrdiff_t header : { ptrdiff_t{ 0 }, piece_len }) {
            received.erase(received.begin() + header, received.begin() + header + header_len);
        }
        std::vector<uint8_t> sent(2 * piece_len);
        std::iota(sent.begin(), sent.end(), 0);
        CPPUNIT_ASSERT(received == sent);
    }

    void format1_is_received() { check(RECORDINGS "/format1.ci16"); }
    void format2_is_received() { check(RECORDINGS "/format2.ci16"); }
};

CPPUNIT_TEST_SUITE_REGISTRATION(recordings);
