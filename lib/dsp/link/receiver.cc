// SPDX-License-Identifier: GPL-3.0-or-later

#include "receiver.h"

namespace gr::slm::dsp {

receiver::receiver(const frame_plan& plan)
    : d_plan(plan),
      d_lookahead(int64_t{ plan.sync_symbols() + plan.header().symbols } * plan.symbol_len()),
      d_samples(3 * plan.fft_len),
      d_detector(plan.fft_len, plan.cp_len),
      d_estimator(plan),
      d_current(std::make_unique<burst_decoder>(plan)),
      d_spare(std::make_unique<burst_decoder>(plan))
{
    // A stream may start in the middle of the first prefix.
    d_detector.skip_to(-plan.fft_len / 2);
}

int receiver::push(const sample* samples, int count, std::deque<received_packet>& packets)
{
    d_samples.append(samples, count);
    int lost = 0;
    while (true) {
        if (d_receiving && d_current->advance(d_samples)) {
            d_receiving = false;
            if (auto packet = d_current->packet()) {
                packets.push_back(std::move(*packet));
            } else {
                lost++;
            }
        }
        const auto hit = d_detector.next(d_samples, d_samples.end() - d_lookahead);
        if (!hit) {
            break;
        }
        if (d_spare->open(d_samples, *hit, d_estimator)) {
            lost += d_receiving ? 1 : 0;
            d_current.swap(d_spare);
            d_receiving = true;
            d_detector.skip_to(
                std::max(d_detector.position(), d_current->position() - d_plan.symbol_len()));
        }
    }
    const int64_t searched = d_detector.position() - int64_t{ 2 } * d_plan.fft_len;
    d_samples.forget_before(d_receiving ? std::min(searched, d_current->position()) : searched);
    return lost;
}

} // namespace gr::slm::dsp
