// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"
#include "peak_estimate.h"

#include <memory>

namespace gr::slm::dsp {

/*!
 * The work that each candidate needs for itself: shift and rotate the subblocks, and finish the
 * IFFT. Candidate u is
 *
 *     x_u(n) = sum_m sub_m(n + J a[u][m]) exp(j theta[u][m]) exp(j 2 pi m n / (J N))
 *
 * plus the waveform of the fixed carriers, if there are any.
 *
 * estimate() finds peak powers cheaply and with a known error, and peak() finds them exactly.
 * Neither stores a candidate.
 */
class last_stages
{
public:
    static std::unique_ptr<last_stages> make(const candidate_table& table, int oversample);

    //! The fastest stages that find the peaks at \p oversample, which may take fewer branches.
    static std::unique_ptr<last_stages> make_for_peaks(const candidate_table& table,
                                                       int oversample);

    //! Whether a symbol comes in two sets of subblocks, through load() and load_fixed(). A table
    //! that is not split keeps its carriers fixed by its phases.
    static bool takes_fixed_carriers_apart(const candidate_table& table)
    {
        return table.has_fixed_carriers() && table.is_split();
    }

    //! An upper bound on what make() allocates.
    static int64_t bytes_needed(const candidate_table& table, int oversample);

    virtual ~last_stages() = default;

    //! The polyphase branches that it takes.
    int branches() const { return d_oversample; }

    /*!
     * Takes one polyphase branch of a symbol from shared_stages::transform(), branch 0 first.
     * Returns the mean power of its samples, which is the same for every candidate.
     */
    virtual float load(int branch, const sample* subblocks) = 0;

    //! Does the same for the fixed carriers, which load() must then have been given as zeros.
    virtual float load_fixed(int branch, const sample* subblocks) = 0;

    //! Takes all branches at once, from shared_stages::split().
    void load_all(const sample* subblocks);

    //! Call this between loading a symbol and estimating its peaks.
    virtual estimate_error prepare_estimates() = 0;

    //! The number of segments into which estimate() divides a candidate's samples.
    virtual int segments() const = 0;

    //! Raises estimates[u] to the peak power in \p segment, for each of \p count candidates u.
    virtual void estimate(const int* candidates, int count, int segment, float* estimates) = 0;

    //! The peak power in all branches. It may stop once above \p limit.
    virtual float peak(int candidate, float limit) = 0;

    //! Writes one branch of a candidate times \p scale.
    virtual void synthesize(int candidate, int branch, float scale, sample* out) = 0;

    //! Does the same for all J N samples.
    void synthesize_all(int candidate, float scale, sample* out);

protected:
    last_stages(int fft_len, int oversample)
        : d_fft_len(fft_len), d_oversample(oversample), d_one_branch(fft_len)
    {
    }

    const int d_fft_len;
    const int d_oversample;

private:
    aligned_vector<sample> d_one_branch;
};

} // namespace gr::slm::dsp
