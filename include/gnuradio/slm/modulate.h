// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/slm/search_passes.h>

#include <optional>

namespace gr::slm {

namespace dsp {
class engine_pool;
}

//! The arguments of modulator that make sense without a flowgraph.
struct modulate_options {
    int oversample = 4;
    bool shift = true;
    float scale = 1.0F;
    bool output_oversampled = false;
    int nthreads = 1;
    std::optional<double> target_papr_db;
    int passes = default_passes;
};

//! \brief The engine of modulator, for arrays. Only one thread may use it at a time.
class SLM_API batch_modulator
{
public:
    explicit batch_modulator(const candidate_set& candidates, const modulate_options& options = {});
    ~batch_modulator();

    //! The number of samples per symbol, which is N, or J * N with output_oversampled.
    size_t output_len() const { return d_out_len; }

    //! The numbers in a symbol's index, which are M for a per_subblock set and 1 for any other.
    size_t index_len() const { return d_index_len; }

    //! About as many symbols as take a few hundredths of a second, and at least one for each
    //! thread.
    size_t symbols_per_slice() const { return d_symbols_per_slice; }

    /*!
     * Modulates \p count symbols of N carriers. For each it writes output_len() samples,
     * index_len() numbers, and the PAPR at J times the sample rate, which is NaN for a symbol that
     * is all zero or not finite. With a chained set, \p previous is the index of the symbol before
     * the first, or 0 at the start of a frame. Whether the first symbol is nearly empty is judged
     * against the last one of the call before.
     */
    void modulate(const gr_complex* symbols,
                  size_t count,
                  gr_complex* samples,
                  int32_t* index,
                  float* papr_db,
                  int previous = 0);

private:
    std::unique_ptr<dsp::engine_pool> d_engines;
    int d_num_candidates;
    size_t d_in_len;
    size_t d_out_len;
    size_t d_index_len;
    size_t d_symbols_per_slice = 0;
    std::vector<gr_complex> d_symbol_before;
};

struct modulate_result {
    std::vector<gr_complex> samples;
    std::vector<int32_t> index; //!< M numbers for each symbol of a per_subblock set
    std::vector<float> papr_db;
};

//! Modulates \p symbols, N carriers each, in one call. A chained set takes them as one frame.
SLM_API modulate_result modulate(const candidate_set& candidates,
                                 const std::vector<gr_complex>& symbols,
                                 const modulate_options& options = {});

//! The vector instruction set that this CPU runs the kernels in, such as "AVX2".
SLM_API std::string instruction_set();

} // namespace gr::slm
