// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/frame_format.h>

#include "dsp/modem/frame/frame_encoder.h"
#include "dsp/modem/link/backoff.h"

namespace gr::slm {

static_assert(frame_format::max_packet_len == dsp::max_packet_len);

std::vector<gr_complex> constellation_points(int bits)
{
    return dsp::gray_constellation(dsp::check_modulation("bits", bits)).points();
}

candidate_set default_candidates(int fft_len)
{
    int stages = 3;
    while (stages > 1 && (fft_len % (1 << stages) != 0 || fft_len >> stages < 2)) {
        stages--;
    }
    dsp::check_even_fft_len(fft_len);
    return candidate_set::designed(fft_len, 16, stages);
}

frame_format::frame_format(const candidate_set& candidates, const frame_options& options)
    : d_candidates(candidates),
      d_plan(std::make_shared<dsp::frame_plan>(candidates.table(), options))
{
}

std::vector<std::vector<gr_complex>> frame_format::sync_words() const
{
    return d_plan->preambles[d_plan->initial_mode.format()];
}

int frame_format::frame_symbols(int packet_len) const
{
    return dsp::frame_encoder(*d_plan).frame_symbols(packet_len, d_plan->initial_mode);
}

double frame_format::safe_backoff_db(int oversample) const
{
    return dsp::safe_backoff_db(d_candidates.table(), *d_plan, d_plan->initial_mode, oversample);
}

float frame_format::scale(double backoff_db) const
{
    return dsp::scale_for_backoff(*d_plan, backoff_db);
}

} // namespace gr::slm
