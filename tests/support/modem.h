// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/link/receiver.h"
#include "dsp/modem/link/transmitter.h"
#include "dsp/slm/tables/schemes.h"

namespace reference {

using namespace gr::slm::dsp;

//! Both ends of a link without a scheduler, for the tests and the fuzzer.
struct modem {
    modem(int fft_len,
          int num_candidates,
          const gr::slm::modem_options& options,
          decltype(&designed_table) make_table = designed_table)
        : table(make_table(fft_len, num_candidates, 2)),
          plan(table, options),
          sender(table, plan, options),
          listener(plan, [this](const burst_report& burst) {
              failed += burst.intact ? 0 : 1;
              received += burst.intact ? 1 : 0;
              if (burst.intact && keep_packets) {
                  packets.push_back(burst.packet);
              }
          })
    {
    }

    //! Appends the burst of \p packet to \p stream, 20 dB below full scale and without a tail.
    void send(const bytes& packet, packet_mode mode, std::vector<sample>& stream)
    {
        burst_settings settings{};
        settings.mode = mode;
        settings.backoff_db = 20;
        for (sender.start(packet, settings, table.num_candidates()); !sender.done();) {
            const std::vector<sample>& piece = sender.next();
            stream.insert(stream.end(), piece.begin(), piece.end());
        }
    }

    candidate_table table;
    frame_plan plan;
    transmitter sender;
    receiver listener;
    bool keep_packets = true;
    std::vector<bytes> packets;
    int received = 0;
    int failed = 0;
};

} // namespace reference
