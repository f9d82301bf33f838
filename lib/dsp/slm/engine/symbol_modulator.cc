// SPDX-License-Identifier: GPL-3.0-or-later

#include "symbol_modulator.h"

#include "dsp/checks.h"
#include "engine.h"
#include "shift_descent.h"

namespace gr::slm::dsp {

std::optional<float> engine_options::target_papr() const
{
    if (!target_papr_db) {
        return std::nullopt;
    }
    return from_db(check_range("target_papr_db", *target_papr_db, 0.0, 100.0));
}

symbol_modulator::symbol_modulator(const candidate_table& table, const engine_options& options)
    : d_fft_len(table.fft_len())
{
    if (options.skip_nearly_empty) {
        d_filled.emplace(table, options.shift);
    }
}

std::unique_ptr<symbol_modulator> symbol_modulator::make(const candidate_table& table,
                                                         const engine_options& options)
{
    check_range("passes", options.passes, 1, max_passes);
    if (table.kind() == index_kind::per_subblock) {
        return std::make_unique<shift_descent>(table, options);
    }
    return std::make_unique<engine>(table, options);
}

int64_t symbol_modulator::bytes_needed(const candidate_table& table, int oversample)
{
    return table.kind() == index_kind::per_subblock ? shift_descent::bytes_needed(table, oversample)
                                                    : last_stages::bytes_needed(table, oversample) +
                                                          group_estimator::bytes_needed(table);
}

int64_t symbol_modulator::work_per_symbol(const candidate_table& table, int oversample, int passes)
{
    const int64_t candidates = table.num_candidates() + 16;
    const int64_t steps = int64_t{ passes } * table.subblocks();
    const int64_t per_sample =
        table.kind() == index_kind::per_subblock ? steps * candidates / 8 : candidates;
    return per_sample * table.fft_len() * oversample;
}

} // namespace gr::slm::dsp
