// SPDX-License-Identifier: GPL-3.0-or-later

// Runs the blocks that threads_test.cc leaves out, so that the sanitizers see every one at work.

#include "flowgraphs.h"

#include <gnuradio/blocks/stream_to_tagged_stream.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/slm/candidate_generator.h>
#include <gnuradio/slm/derotator.h>
#include <gnuradio/slm/file_transfer.h>
#include <gnuradio/slm/frame_precoder.h>
#include <gnuradio/slm/index_detector.h>
#include <gnuradio/slm/modulate.h>
#include <gnuradio/slm/papr_selector.h>
#include <gnuradio/slm/peak_canceller.h>
#include <gnuradio/slm/predistorter.h>
#include <gnuradio/slm/split_ifft.h>

#include <cppunit/extensions/HelperMacros.h>
#include <unistd.h>

#include <cstdio>

using namespace gr::slm;
using namespace gr::slm::testing;

namespace {

using samples = std::vector<gr_complex>;

constexpr int fft_len = 64;
constexpr int cp_len = 16;
constexpr int frame_symbols = 10;
constexpr int frame_len = frame_symbols * (fft_len + cp_len);
constexpr const char* length_key = "packet_length";

//! Sends \p input through \p blocks in frames, and calls \p meanwhile until \p count samples are
//! out.
samples output_of(
    const samples& input,
    int item_len,
    std::vector<gr::basic_block_sptr> blocks,
    size_t count,
    const std::function<void()>& meanwhile = [] {})
{
    const auto sink = gr::blocks::vector_sink_c::make(item_len);
    const int items = item_len == 1 ? frame_len : frame_symbols;
    blocks.insert(blocks.begin(),
                  { gr::blocks::vector_source_c::make(input, false, item_len),
                    gr::blocks::stream_to_tagged_stream::make(
                        sizeof(gr_complex), item_len, items, length_key) });
    blocks.push_back(sink);
    CPPUNIT_ASSERT(run_until(blocks, [&] {
        meanwhile();
        return sink->data().size() >= count;
    }));
    CPPUNIT_ASSERT_EQUAL(count, sink->data().size());
    return sink->data();
}

double largest_difference(const samples& a, const samples& b)
{
    float largest = 0;
    for (size_t n = 0; n < a.size(); n++) {
        const float difference = std::abs(a[n] - b.at(n));
        largest = difference <= largest ? largest : difference; // which NaN replaces too
        CPPUNIT_ASSERT(std::isfinite(largest));
    }
    return largest;
}

double peak_of(const samples& x) { return largest_difference(x, samples(x.size())); }

//! OFDM with cyclic prefixes, at a mean power of 1/16.
samples plain_frames(int count)
{
    modulate_options options;
    options.scale = 1.0F / 32;
    const samples carriers = random_qpsk(size_t{ 1 } * count * frame_symbols * fft_len);
    const samples bodies = modulate(candidate_set::designed(fft_len, 1), carriers, options).samples;
    samples frames;
    for (auto body = bodies.begin(); body != bodies.end(); body += fft_len) {
        frames.insert(frames.end(), body + fft_len - cp_len, body + fft_len);
        frames.insert(frames.end(), body, body + fft_len);
    }
    return frames;
}

//! Bytes in a temporary file, as the file blocks take them.
class stored_bytes
{
public:
    int descriptor() const { return fileno(d_file.get()); }

    void write(uint64_t offset, const std::vector<uint8_t>& bytes) const
    {
        const auto count = pwrite(descriptor(), bytes.data(), bytes.size(), off_t(offset));
        CPPUNIT_ASSERT_EQUAL(bytes.size(), static_cast<size_t>(count));
    }

    std::vector<uint8_t> read(size_t count) const
    {
        std::vector<uint8_t> bytes(count + 1);
        bytes.resize(std::max<ssize_t>(pread(descriptor(), bytes.data(), bytes.size(), 0), 0));
        return bytes;
    }

private:
    std::shared_ptr<FILE> d_file{ std::tmpfile(), std::fclose };
};

} // namespace

class blocks_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(blocks_test);
    CPPUNIT_TEST(the_papers_transmitter);
    CPPUNIT_TEST(detector_and_derotator);
    CPPUNIT_TEST(canceller_with_a_live_level);
    CPPUNIT_TEST(precoder_with_a_live_level);
    CPPUNIT_TEST(predistorter_inverts_its_table);
    CPPUNIT_TEST(a_file_arrives);
    CPPUNIT_TEST(lost_pieces_are_restored);
    CPPUNIT_TEST_SUITE_END();

    const samples d_symbols = random_qpsk(size_t{ 20 } * frame_symbols * fft_len);
    const samples d_frames = plain_frames(20);

    void the_papers_transmitter()
    {
        for (const candidate_set& set :
             { candidate_set::designed(fft_len, 16), candidate_set::mj(fft_len, 3, 2) }) {
            const auto selector = papr_selector::make(set);
            const samples sent =
                output_of(d_symbols,
                          fft_len,
                          { split_ifft::make(set), candidate_generator::make(set), selector },
                          d_symbols.size(),
                          [&] { selector->set_active_candidates(selector->active_candidates()); });
            CPPUNIT_ASSERT(largest_difference(sent, modulate(set, d_symbols).samples) < 1e-3);
        }
    }

    void detector_and_derotator()
    {
        carrier_lists all(1, std::vector<int>(fft_len));
        std::iota(all[0].begin(), all[0].end(), -fft_len / 2);
        const candidate_set set = candidate_set::designed(fft_len, 16);
        samples rotated = d_symbols;
        for (size_t first = 0; first < rotated.size(); first += fft_len) {
            const samples phases = set.phase_vector(static_cast<int>(first / fft_len % 16));
            std::transform(
                phases.begin(), phases.end(), &rotated[first], &rotated[first], std::multiplies());
        }
        for (const bool equalize : { false, true }) {
            const auto points =
                gr::digital::constellation_calcdist::make(constellation_points(2), {}, 4, 1);
            const auto detector = index_detector::make(
                set, points, all, {}, {}, false, "slm_index", length_key, 0, 0, "sure", equalize);
            const samples received = output_of(
                rotated, fft_len, { detector, derotator::make(set, false) }, rotated.size(), [&] {
                    CPPUNIT_ASSERT(!(detector->confidence() > 1));
                });
            CPPUNIT_ASSERT(largest_difference(received, d_symbols) < 0.01);
        }
    }

    void canceller_with_a_live_level()
    {
        CPPUNIT_ASSERT(peak_of(d_frames) > 0.7);
        for (const band_list& bands : { band_list(), band_list{ { -0.5, -0.01 }, { 0, 0.5 } } }) {
            const auto canceller = peak_canceller::make(0.55, 1, length_key, bands);
            int calls = 0;
            const samples sent = output_of(d_frames, 1, { canceller }, d_frames.size(), [&] {
                canceller->set_level(calls++ % 2 ? 0.5 : 0.55);
                CPPUNIT_ASSERT(canceller->evm_db() < -10);
            });
            CPPUNIT_ASSERT(peak_of(sent) < 0.551 && canceller->peaks() > 0);
        }
    }

    void precoder_with_a_live_level()
    {
        for (const int nthreads : { 1, 3 }) {
            const auto precoder =
                frame_precoder::make(fft_len, cp_len, length_key, 0, 0.5, {}, { 7 }, 8, nthreads);
            int calls = 0;
            const samples sent = output_of(d_frames, 1, { precoder }, d_frames.size(), [&] {
                precoder->set_level(calls++ % 2 ? 0.49 : 0.5);
            });
            const auto add_power = [](double sum, gr_complex x) { return sum + std::norm(x); };
            const double energy = std::accumulate(sent.begin(), sent.end(), 0.0, add_power);
            // Plain frames have a PAPR of about 9 dB, and this asks for 7 dB.
            CPPUNIT_ASSERT(peak_of(sent) < 0.501 && energy / double(sent.size()) > 0.25 / 5);
        }
    }

    //! This amplifier is linear up to half of full scale, where it saturates.
    void predistorter_inverts_its_table()
    {
        const double knee_db = 20 * std::log10(0.5);
        for (const int interpolation : { 1, 4 }) {
            const auto block = predistorter::make(
                { -40, -20, knee_db, 0 }, { -40, -20, knee_db, knee_db }, {}, 0, interpolation);
            const samples sent = output_of(d_frames, 1, { block }, interpolation * d_frames.size());
            CPPUNIT_ASSERT(peak_of(sent) > 0.3 && peak_of(sent) < 0.501);
            for (size_t n = 0; interpolation == 1 && n < sent.size(); n++) {
                CPPUNIT_ASSERT(std::abs(sent[n] - d_frames[n] / 2.0F) < 0.01);
            }
        }
    }

    //! Sends a file through \p carry, whose third argument stores what has come.
    template <class Carry>
    static void transfer(double repair, Carry carry)
    {
        std::vector<uint8_t> content(50'001);
        std::generate(content.begin(), content.end(), std::mt19937(3));
        const stored_bytes original;
        original.write(0, content);
        const file_manifest manifest{ { 1, 2, 3 }, content.size(), 500 };
        const auto source =
            file_packet_source::make(original.descriptor(), manifest, 1, length_key, repair);
        const auto sink = file_packet_sink::make(length_key, true);

        std::map<uint8_t, stored_bytes> files;
        std::map<uint8_t, int> descriptors;
        const auto store = [&] {
            for (const uint8_t series : sink->series()) {
                descriptors[series] = files[series].descriptor();
                for (const auto& [offset, bytes] : sink->take_extents(series)) {
                    files[series].write(offset, bytes);
                }
            }
        };
        carry(source, sink, store);
        CPPUNIT_ASSERT(sink->has_enough() && source->error().empty());
        do {
            store();
        } while (sink->restore(descriptors) > 0);
        CPPUNIT_ASSERT(files[0].read(content.size()) == content);
    }

    void a_file_arrives()
    {
        transfer(10, [](const auto& source, const auto& sink, const auto& store) {
            CPPUNIT_ASSERT(run_until({ source, sink }, [&] {
                store();
                return source->sent_packets() > 0 && sink->has_enough();
            }));
        });
    }

    void lost_pieces_are_restored()
    {
        transfer(30, [](const auto& source, const auto& sink, const auto& /*store*/) {
            int count = 0;
            for (auto packet = source->next_packet(); !packet.empty();
                 packet = source->next_packet()) {
                if (count++ % 10 > 0) {
                    sink->add(packet);
                }
            }
            CPPUNIT_ASSERT_EQUAL(uint64_t{ 90 }, sink->distinct_pieces());
        });
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(blocks_test);
