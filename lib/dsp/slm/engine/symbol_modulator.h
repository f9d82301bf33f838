// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filled_carriers.h"
#include "selection.h"

#include <gnuradio/slm/search_passes.h>

#include <memory>

namespace gr::slm::dsp {

struct engine_options {
    output_format format;
    bool shift = true; //!< symbols have DC at N/2
    //! Take the first candidate at or below this PAPR, if there is one.
    std::optional<double> target_papr_db;
    //! Without this, choice::papr is NaN, and the same choice and samples come sooner.
    bool report_papr = true;
    int passes = default_passes; //!< of shift_descent
    //! Send a nearly empty symbol as candidate 0. The modem fills its last symbol instead.
    bool skip_nearly_empty = false;

    //! The target as a ratio of powers. Refuses one out of range.
    std::optional<float> target_papr() const;
};

/*!
 * Selected mapping on one thread. It allocates only when it is built, and its output is the same,
 * bit for bit, however symbols are batched.
 */
class symbol_modulator
{
public:
    //! A shift_descent for a per-subblock table, and an engine for any other.
    static std::unique_ptr<symbol_modulator> make(const candidate_table& table,
                                                  const engine_options& options);

    //! An upper bound on what make() allocates.
    static int64_t bytes_needed(const candidate_table& table, int oversample);

    //! A rough measure of the time that a symbol takes, in which a second is about 10^10.
    static int64_t work_per_symbol(const candidate_table& table, int oversample, int passes);

    virtual ~symbol_modulator() = default;

    virtual void modulate(const symbol_batch& batch) = 0;

    //! Writes the best of the first \p active candidates of \p symbol to \p out.
    choice modulate_one(const sample* symbol, int active, sample* out)
    {
        choice chosen;
        modulate({ symbol, 1, active, out, &chosen });
        return chosen;
    }

protected:
    symbol_modulator(const candidate_table& table, const engine_options& options);

    //! How many candidates to try for symbol \p s of \p batch.
    int active_for(const symbol_batch& batch, size_t s) const
    {
        const sample* symbol = batch.symbols + s * d_fft_len;
        const sample* before = s > 0 ? symbol - d_fft_len : batch.symbol_before;
        return d_filled && d_filled->nearly_empty(symbol, before) ? 1 : batch.active;
    }

    const int d_fft_len;

private:
    std::optional<filled_carriers> d_filled;
};

} // namespace gr::slm::dsp
