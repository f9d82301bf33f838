// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/modulator.h>

#include "common/buffer_size.h"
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
          selecting_block(candidates, tag_key, len_tag_key, skip_symbols),
          d_engines(candidates.table(), options, nthreads)
    {
        set_min_output_buffer(0, large_buffer_items(d_out_len));
    }

    /*!
     * The scheduler sizes the input buffer right after this call, to twice the decimation that the
     * block declares. start() takes the declaration back before any item or tag flows.
     */
    bool check_topology(int /*ninputs*/, int /*noutputs*/) override
    {
        const bool wants_low_latency =
            max_output_buffer(0) > 0 && max_output_buffer(0) < large_buffer_items(d_out_len);
        set_relative_rate(1, wants_low_latency ? 1 : large_buffer_items(d_in_len) / 2);
        return true;
    }

    bool start() override
    {
        set_relative_rate(1, 1);
        return selecting_block::start();
    }

    bool stop() override
    {
        forget_allocated_size(*this);
        return selecting_block::stop();
    }

private:
    void select(const gr_complex* in,
                size_t count,
                int active,
                gr_complex* out,
                dsp::choice* choices) override
    {
        d_engines.modulate({ in, count, active, out, choices });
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
                                std::optional<double> target_papr_db)
{
    const dsp::engine_options options{
        { oversample, output_oversampled, scale }, shift, target_papr_db, /*report_papr=*/false
    };
    return gnuradio::make_block_sptr<modulator_impl>(
        candidates, options, tag_key, len_tag_key, skip_symbols, nthreads);
}

} // namespace gr::slm
