// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/modulate.h>

#include "dsp/checks.h"
#include "dsp/slm/engine/engine_pool.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm {

batch_modulator::batch_modulator(const candidate_set& candidates, const modulate_options& options)
    : d_num_candidates(candidates.num_candidates()),
      d_in_len(candidates.fft_len()),
      d_index_len(candidates.table().index_len()),
      d_symbol_before(d_in_len)
{
    const dsp::output_format format(options.oversample, options.output_oversampled, options.scale);
    d_out_len = format.samples(candidates.fft_len());
    d_engines =
        std::make_unique<dsp::engine_pool>(candidates.table(),
                                           dsp::engine_options{ format,
                                                                options.shift,
                                                                options.target_papr_db,
                                                                /*report_papr=*/true,
                                                                options.passes,
                                                                /*skip_nearly_empty=*/true },
                                           options.nthreads);
    const int64_t work = dsp::symbol_modulator::work_per_symbol(
        candidates.table(), options.oversample, options.passes);
    d_symbols_per_slice = options.nthreads * (1 + (int64_t{ 1 } << 28) / work);
}

batch_modulator::~batch_modulator() = default;

void batch_modulator::modulate(const gr_complex* symbols,
                               size_t count,
                               gr_complex* samples,
                               int32_t* index,
                               float* papr_db,
                               int previous)
{
    dsp::check_count("previous", previous);
    std::vector<dsp::choice> choices(count);
    d_engines->modulate({ symbols,
                          count,
                          d_num_candidates,
                          samples,
                          choices.data(),
                          previous,
                          index,
                          d_symbol_before.data() });
    if (count > 0) {
        std::copy_n(symbols + (count - 1) * d_in_len, d_in_len, d_symbol_before.begin());
    }
    for (size_t s = 0; s < count; s++) {
        if (d_index_len == 1) {
            index[s] = choices[s].index;
        }
        papr_db[s] = dsp::to_db(choices[s].papr);
    }
}

modulate_result modulate(const candidate_set& candidates,
                         const std::vector<gr_complex>& symbols,
                         const modulate_options& options)
{
    if (symbols.size() % candidates.fft_len() != 0) {
        dsp::refuse("symbols holds {} values; that must be a multiple of fft_len {}",
                    symbols.size(),
                    candidates.fft_len());
    }
    const size_t count = symbols.size() / candidates.fft_len();
    batch_modulator engine(candidates, options);
    modulate_result result{ std::vector<gr_complex>(count * engine.output_len()),
                            std::vector<int32_t>(count * engine.index_len()),
                            std::vector<float>(count) };
    engine.modulate(
        symbols.data(), count, result.samples.data(), result.index.data(), result.papr_db.data());
    return result;
}

std::string instruction_set() { return dsp::instruction_set(); }

} // namespace gr::slm
