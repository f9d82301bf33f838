// SPDX-License-Identifier: GPL-3.0-or-later

// Sends packets through the modem's parts and then through the coded modem, and fails unless they
// come back.

#include <gnuradio/blocks/stream_to_tagged_stream.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/slm/burst_former.h>
#include <gnuradio/slm/burst_receiver.h>
#include <gnuradio/slm/modulator.h>
#include <gnuradio/slm/ofdm_rx.h>
#include <gnuradio/slm/ofdm_tx.h>
#include <gnuradio/slm/packet_framer.h>
#include <gnuradio/top_block.h>

#include <numeric>

int main()
{
    using namespace gr;
    std::vector<int> carriers(40);
    std::iota(carriers.begin(), carriers.end(), -20);
    std::vector<uint8_t> data(1000);
    std::iota(data.begin(), data.end(), 0);

    const auto candidates = slm::candidate_set::designed(64, 16);
    const slm::frame_format format(candidates, { { carriers }, { { -21, 21 } }, { { 1, -1 } } });
    const float scale = format.scale(format.safe_backoff_db());
    slm::modem_options coded;
    coded.bps_payload = 4;
    coded.code_rate = "3/4";
    const auto sink = blocks::vector_sink_b::make();
    const std::vector<basic_block_sptr> chain = {
        blocks::vector_source_b::make(data),
        blocks::stream_to_tagged_stream::make(1, 1, 100, "packet_length"),
        slm::packet_framer::make(format),
        slm::modulator::make(candidates, 4, true, "", scale, false, "packet_length", 2),
        slm::burst_former::make(format),
        slm::burst_receiver::make(format),
        slm::ofdm_tx::make(candidates, coded),
        slm::ofdm_rx::make(candidates),
        sink,
    };
    const auto flowgraph = make_top_block("loopback");
    for (size_t n = 1; n < chain.size(); n++) {
        flowgraph->connect(chain[n - 1], 0, chain[n], 0);
    }
    flowgraph->run();
    return sink->data() == data ? 0 : 1;
}
