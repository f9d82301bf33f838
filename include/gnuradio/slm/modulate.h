// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>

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
};

//! \brief The engine of modulator, for arrays. Only one thread may use it at a time.
class SLM_API batch_modulator
{
public:
    explicit batch_modulator(const candidate_set& candidates, const modulate_options& options = {});
    ~batch_modulator();

    //! The number of samples per symbol, which is N, or J * N with output_oversampled.
    size_t output_len() const { return d_out_len; }

    /*!
     * Modulates \p count symbols of N carriers. For each it writes output_len() samples, the index,
     * and the PAPR at J times the sample rate, which is NaN for a symbol that is all zero or not
     * finite. With a chained set, \p previous is the index of the symbol before the first, or 0 at
     * the start of a frame.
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
};

struct modulate_result {
    std::vector<gr_complex> samples;
    std::vector<int32_t> index;
    std::vector<float> papr_db;
};

//! Modulates \p symbols, N carriers each, in one call. A chained set takes them as one frame.
SLM_API modulate_result modulate(const candidate_set& candidates,
                                 const std::vector<gr_complex>& symbols,
                                 const modulate_options& options = {});

//! The vector instruction set that this CPU runs the kernels in, such as "AVX2".
SLM_API std::string instruction_set();

} // namespace gr::slm
