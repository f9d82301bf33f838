// SPDX-License-Identifier: GPL-3.0-or-later

// What ThreadSanitizer watches: worker threads, live setters and concurrent construction.

#include "flowgraphs.h"

#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/stream_to_tagged_stream.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/slm/burst_former.h>
#include <gnuradio/slm/burst_receiver.h>
#include <gnuradio/slm/derotator.h>
#include <gnuradio/slm/equalizer.h>
#include <gnuradio/slm/modulate.h>
#include <gnuradio/slm/modulator.h>
#include <gnuradio/slm/ofdm_rx.h>
#include <gnuradio/slm/ofdm_tx.h>
#include <gnuradio/slm/packet_framer.h>
#include <gnuradio/slm/papr_meter.h>

#include <cppunit/extensions/HelperMacros.h>

#include <future>

using namespace gr::slm;
using namespace gr::slm::testing;

class threads_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(threads_test);
    CPPUNIT_TEST(output_does_not_depend_on_threads);
    CPPUNIT_TEST(built_from_many_threads);
    CPPUNIT_TEST(setters_while_running);
    CPPUNIT_TEST(link_with_live_getters);
    CPPUNIT_TEST(modem_with_live_mode);
    CPPUNIT_TEST(equalizer_with_live_getters);
    CPPUNIT_TEST_SUITE_END();

    const candidate_set d_set = candidate_set::designed(64, 16);
    const std::vector<gr_complex> d_symbols = random_qpsk(size_t{ 64 } * 1000);

    void output_does_not_depend_on_threads()
    {
        const modulate_result alone = modulate(d_set, d_symbols);
        for (const int nthreads : { 2, 3, 8 }) {
            modulate_options options;
            options.nthreads = nthreads;
            const modulate_result together = modulate(d_set, d_symbols, options);
            CPPUNIT_ASSERT(together.samples == alone.samples && together.index == alone.index);
        }
    }

    void built_from_many_threads()
    {
        // Subblocks of 5, 15 and 25 carriers need FFTW's planner.
        const auto build = [&] {
            std::vector<int32_t> indices;
            for (const int fft_len : { 40, 120, 200 }) {
                const candidate_set set = candidate_set::designed(fft_len, 4);
                modulator::make(set);
                papr_meter::make(fft_len);
                const auto found =
                    modulate(set, { d_symbols.begin(), d_symbols.begin() + 6000 }).index;
                indices.insert(indices.end(), found.begin(), found.end());
            }
            return indices;
        };
        std::vector<std::future<std::vector<int32_t>>> results(8);
        std::generate(
            results.begin(), results.end(), [&] { return std::async(std::launch::async, build); });
        const std::vector<int32_t> wanted = build();
        for (auto& result : results) {
            CPPUNIT_ASSERT(result.get() == wanted);
        }
    }

    void setters_while_running()
    {
        const auto ifft = modulator::make(d_set, 4, true, "slm_index", 1, false, "", 0, 2);
        const auto meter = papr_meter::make();
        const auto undo = derotator::make(d_set);
        const auto counter = papr_meter::make();
        int calls = 0;
        CPPUNIT_ASSERT(run_until(
            { gr::blocks::vector_source_c::make(d_symbols, true, 64), ifft, meter, undo, counter },
            [&] {
                ifft->set_active_candidates(1 + calls++ % 16);
                if (meter->ccdf()[0] > 0) {
                    meter->reset();
                }
                return calls > 200 && counter->count() > 5000;
            }));
        CPPUNIT_ASSERT_EQUAL(uint64_t{ 0 }, undo->untagged_symbols());
    }

    void link_with_live_getters()
    {
        const frame_format format(d_set, { lower_carriers(), {}, {} });
        const auto framer = packet_framer::make(format);
        const auto ifft =
            modulator::make(d_set, 4, true, "", format.scale(12), false, "packet_length", 2);
        const auto former = burst_former::make(format, 3);
        const auto receiver = burst_receiver::make(format);
        int calls = 0;
        CPPUNIT_ASSERT(
            run_until({ gr::blocks::vector_source_b::make({ 1, 2, 3 }, true),
                        gr::blocks::stream_to_tagged_stream::make(1, 1, 100, "packet_length"),
                        framer,
                        ifft,
                        former,
                        receiver,
                        gr::blocks::null_sink::make(1) },
                      [&] {
                          ifft->set_active_candidates(8 + calls++ % 8);
                          return receiver->received_packets() > 300;
                      }));
        CPPUNIT_ASSERT_EQUAL(uint64_t{ 0 },
                             receiver->failed_packets() + framer->refused_packets() +
                                 former->limited_samples());
    }

    void modem_with_live_mode()
    {
        modem_options options;
        options.backoff_db = 12;
        const auto transmitter = ofdm_tx::make(d_set, options);
        const auto receiver = ofdm_rx::make(d_set, options);
        const std::vector<std::optional<std::string>> rates{ std::nullopt, "1/2", "3/4" };
        int calls = 0;
        CPPUNIT_ASSERT(
            run_until({ gr::blocks::vector_source_b::make({ 1, 2, 3 }, true),
                        gr::blocks::stream_to_tagged_stream::make(1, 1, 100, "packet_length"),
                        transmitter,
                        receiver,
                        gr::blocks::null_sink::make(1) },
                      [&] {
                          const auto& rate = rates[calls++ % 3];
                          transmitter->set_mode(rate ? 4 : 1, rate);
                          return transmitter->burst_length(100) > 0 && calls > 50 &&
                                 receiver->received_packets() > 300 && receiver->snr_db() > 30;
                      }));
        CPPUNIT_ASSERT_EQUAL(uint64_t{ 0 },
                             receiver->failed_packets() + transmitter->refused_packets());
    }

    void equalizer_with_live_getters()
    {
        const auto points =
            gr::digital::constellation_calcdist::make(constellation_points(2), {}, 4, 1);
        const auto undo = equalizer::make(d_set, points, lower_carriers(), {}, {});
        std::vector<gr_complex> frames = d_symbols;
        auto work = std::async(std::launch::async, [&] {
            for (size_t first = 0; first < frames.size(); first += 640) {
                undo->equalize(&frames[first], 10);
            }
        });
        while (work.wait_for(std::chrono::microseconds(10)) != std::future_status::ready) {
            CPPUNIT_ASSERT(undo->indices().size() % 10 == 0);
        }
        CPPUNIT_ASSERT(undo->indices() == std::vector<int>(10, 0));
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(threads_test);
