// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/papr_selector.h>

#include "dsp/slm/engine/chain.h"
#include "dsp/slm/engine/stored_candidates.h"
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
          selecting_block(candidates, /*shift=*/false, tag_key, len_tag_key, skip_symbols),
          d_fft_len(candidates.fft_len()),
          d_format(format),
          d_chain(candidates.table(), format),
          d_reader(d_fft_len, format.oversample),
          d_filled(candidates.table(), /*shift=*/false),
          d_carriers(d_fft_len)
    {
    }

private:
    void select(const dsp::symbol_batch& batch) override
    {
        for (size_t s = 0; s < batch.count; s++) {
            const gr_complex* candidates = batch.symbols + s * d_in_len;
            d_reader.read(candidates, d_carriers.data());
            d_input_watch.observe(d_carriers.data(), d_symbol_before.data(), batch.active == 1);
            const bool skipped = d_filled.nearly_empty(d_carriers.data(), d_symbol_before.data());
            d_symbol_before.swap(d_carriers);
            batch.choices[s] = dsp::select_stored(candidates,
                                                  skipped ? 1 : batch.active,
                                                  d_fft_len,
                                                  d_format,
                                                  batch.samples + s * d_out_len);
            d_chain.link(batch, s, 1);
        }
    }

    const int d_fft_len;
    const dsp::output_format d_format;
    dsp::chain d_chain;
    dsp::carrier_reader d_reader;
    const dsp::filled_carriers d_filled;
    dsp::aligned_vector<gr_complex> d_carriers;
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
