// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/papr_selector.h>

#include "dsp/slm/engine/chain.h"
#include "ports.h"
#include "selecting_block.h"

namespace gr::slm {

class papr_selector_impl : public selecting_block<papr_selector>
{
public:
    papr_selector_impl(const candidate_set& candidates,
                       const dsp::output_format& format,
                       const std::string& tag_key,
                       const std::string& len_tag_key,
                       int skip_symbols)
        : gr::sync_block("papr_selector",
                         all_candidates_port(candidates, format.oversample),
                         symbol_port(candidates, format.samples(1))),
          selecting_block(candidates, tag_key, len_tag_key, skip_symbols),
          d_fft_len(candidates.fft_len()),
          d_format(format),
          d_chain(candidates.table(), format)
    {
    }

private:
    void select(const dsp::symbol_batch& batch) override
    {
        for (size_t s = 0; s < batch.count; s++) {
            batch.choices[s] = dsp::select_stored(batch.symbols + s * d_in_len,
                                                  batch.active,
                                                  d_fft_len,
                                                  d_format,
                                                  batch.samples + s * d_out_len);
            d_chain.link(batch, s, 1);
        }
    }

    const int d_fft_len;
    const dsp::output_format d_format;
    dsp::chain d_chain;
};

papr_selector::sptr papr_selector::make(const candidate_set& candidates,
                                        int oversample,
                                        const std::string& tag_key,
                                        float scale,
                                        bool output_oversampled,
                                        const std::string& len_tag_key,
                                        int skip_symbols)
{
    const dsp::output_format format(oversample, output_oversampled, scale);
    return gnuradio::make_block_sptr<papr_selector_impl>(
        candidates, format, tag_key, len_tag_key, skip_symbols);
}

} // namespace gr::slm
