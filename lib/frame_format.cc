// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/frame_format.h>

#include "dsp/checks.h"
#include "dsp/link/backoff.h"

namespace gr::slm {

static_assert(frame_format::max_packet_len == dsp::max_packet_len);

std::vector<gr_complex> constellation_points(int bits)
{
    return dsp::bit_mapping("bits", bits).points().points();
}

frame_format::frame_format(const candidate_set& candidates, const frame_options& options)
    : d_candidates(candidates),
      d_plan(std::make_shared<dsp::frame_plan>(candidates.table(),
                                               dsp::carrier_layout(candidates.fft_len(),
                                                                   options.occupied_carriers,
                                                                   options.pilot_carriers,
                                                                   options.pilot_symbols),
                                               options.cp_len,
                                               dsp::bit_mapping("bps_header", options.bps_header),
                                               dsp::bit_mapping("bps_payload", options.bps_payload),
                                               options.sync_word1,
                                               options.sync_word2,
                                               options.scramble_bits))
{
}

std::vector<std::vector<gr_complex>> frame_format::sync_words() const { return d_plan->sync_words; }

int frame_format::frame_symbols(int packet_len) const
{
    return d_plan->symbols(dsp::check_range("packet_len", packet_len, 1, max_packet_len));
}

double frame_format::safe_backoff_db(int oversample) const
{
    return dsp::safe_backoff_db(d_candidates.table(), *d_plan, oversample);
}

float frame_format::scale(double backoff_db) const
{
    dsp::check_range("backoff_db", backoff_db, 0.0, 100.0);
    return static_cast<float>(std::sqrt(dsp::from_db(-backoff_db) / d_plan->layout.mean_energy()));
}

} // namespace gr::slm
