// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/modulator.h>

#include "dsp/slm/engine/engine_pool.h"
#include "ports.h"
#include "selecting_block.h"

namespace gr::slm {

class modulator_impl : public selecting_block<modulator>
{
public:
    modulator_impl(const candidate_set& candidates,
                   const dsp::engine_options& options,
                   const std::string& tag_key,
                   const std::string& len_tag_key,
                   int skip_symbols,
                   int nthreads)
        : gr::sync_block("modulator",
                         symbol_port(candidates),
                         symbol_port(candidates, options.format.samples(1))),
          selecting_block(candidates, options.shift, tag_key, len_tag_key, skip_symbols),
          d_engines(candidates.table(), options, nthreads)
    {
    }

    //! The scheduler allocates the buffers between this call and start().
    bool check_topology(int /*ninputs*/, int /*noutputs*/) override
    {
        if (!is_limited()) {
            ask_for_input_buffer(*this, large_buffer_items(d_in_len));
        }
        return true;
    }

    bool start() override
    {
        set_relative_rate(1, 1);
        return selecting_block::start();
    }

private:
    void select(const dsp::symbol_batch& batch) override
    {
        d_engines.modulate(batch);
        const gr_complex* before = batch.symbol_before;
        for (size_t s = 0; s < batch.count; s++) {
            const gr_complex* symbol = batch.symbols + s * d_in_len;
            d_input_watch.observe(symbol, before, batch.active == 1);
            before = symbol;
        }
        std::copy_n(before, d_in_len, d_symbol_before.begin());
    }

    dsp::engine_pool d_engines;
};

modulator::sptr modulator::make(const candidate_set& candidates,
                                int oversample,
                                bool shift,
                                const std::string& tag_key,
                                float scale,
                                bool output_oversampled,
                                const std::string& len_tag_key,
                                int skip_symbols,
                                int nthreads,
                                std::optional<double> target_papr_db,
                                int passes)
{
    const dsp::engine_options options{ { oversample, output_oversampled, scale },
                                       shift,
                                       target_papr_db,
                                       /*report_papr=*/false,
                                       passes,
                                       /*skip_nearly_empty=*/true };
    return gnuradio::make_block_sptr<modulator_impl>(
        candidates, options, tag_key, len_tag_key, skip_symbols, nthreads);
}

} // namespace gr::slm
