// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft_plan.h"
#include "fixed_carriers.h"
#include "last_stages.h"
#include "selection.h"
#include "shared_stages.h"

// The second and third of the paper's stages, which pass every candidate through memory.

namespace gr::slm::dsp {

/*!
 * Writes all J N samples of any candidate, from the output of shared_stages::split().
 *
 * It treats an oversampled symbol as one of J N carriers with shifts that are J times as large, so
 * the butterflies write the samples in their final order.
 */
class candidate_writer
{
public:
    candidate_writer(const candidate_table& table, int oversample);

    void load(const sample* subblocks);
    void write(int candidate, sample* out) { d_last->synthesize_all(candidate, 1, out); }

private:
    //! What it takes to get the fixed carriers back out of the subblocks.
    struct separation {
        explicit separation(const candidate_table& table);

        int subblocks;
        int length;
        fft_plan to_carriers;
        aligned_vector<sample> symbol;
        carrier_separator carriers;
        shared_stages to_subblocks;
    };

    std::unique_ptr<last_stages> d_last;
    std::optional<separation> d_separation;
};

//! Finds a symbol's carriers again from its candidate 0.
class carrier_reader
{
public:
    carrier_reader(int fft_len, int oversample);

    /*!
     * Writes the N carriers, DC first and at any scale, of the J N \p samples. A carrier that holds
     * nothing but rounding becomes exactly zero.
     */
    void read(const sample* samples, sample* carriers);

private:
    int d_fft_len;
    int d_oversample;
    fft_plan d_plan;
};

/*!
 * Chooses among \p count candidates that lie in memory, J N samples each, and writes the winner to
 * \p out.
 */
choice select_stored(
    const sample* candidates, int count, int fft_len, const output_format& format, sample* out);

} // namespace gr::slm::dsp
