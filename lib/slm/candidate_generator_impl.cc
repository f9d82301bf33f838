// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/candidate_generator.h>

#include "common/buffer_size.h"
#include "dsp/checks.h"
#include "dsp/slm/engine/prefetcher.h"
#include "dsp/slm/engine/stored_candidates.h"
#include "ports.h"

namespace gr::slm {

//! A symbol makes U J times as many samples here, and waking a thread takes as long as several.
constexpr long candidates_buffer_len = 16 * large_buffer_len;

class candidate_generator_impl
    : public with_large_output<candidate_generator, candidates_buffer_len>
{
public:
    candidate_generator_impl(const candidate_set& candidates, int oversample)
        : gr::sync_block("candidate_generator",
                         symbol_port(candidates, dsp::check_oversample(oversample)),
                         all_candidates_port(candidates, oversample)),
          d_length(ptrdiff_t{ candidates.fft_len() } * oversample),
          d_num_candidates(candidates.num_candidates()),
          d_writer(candidates.table(), oversample)
    {
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        for (int s = 0; s < noutput_items; s++) {
            d_writer.load(in + s * d_length);
            for (int u = 0; u < d_num_candidates; u++, out += d_length) {
                // The next candidate's place was last read by another core, and a short candidate
                // ends before the processor would fetch ahead by itself.
                d_next.start(
                    nullptr, 0, out + d_length, std::min(static_cast<int>(d_length), 512), 1);
                d_next.step();
                d_writer.write(u, out);
            }
        }
        return noutput_items;
    }

private:
    const ptrdiff_t d_length;
    const int d_num_candidates;
    dsp::candidate_writer d_writer;
    dsp::prefetcher d_next;
};

candidate_generator::sptr candidate_generator::make(const candidate_set& candidates, int oversample)
{
    return gnuradio::make_block_sptr<candidate_generator_impl>(candidates, oversample);
}

} // namespace gr::slm
