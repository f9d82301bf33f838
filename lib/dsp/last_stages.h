// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate_table.h"

#include <memory>

namespace gr::slm::dsp {

/*!
 * The work that each candidate needs for itself: shift and turn the subblocks, and finish
 * the IFFT.
 *
 *     x_j(n) = sum_m sub_m(n + J a[j][m]) exp(i theta[j][m]) exp(i 2 pi m n / (J N))
 *
 * A candidate's peak power is the larger of what screen() and finish() find. Neither
 * stores the candidate.
 */
class last_stages
{
public:
    static std::unique_ptr<last_stages> make(const candidate_table& table,
                                             int oversample);

    //! An upper bound on what make() allocates.
    static int64_t bytes_needed(const candidate_table& table, int oversample);

    virtual ~last_stages() = default;

    //! Takes one sample phase of a symbol's subblocks, from shared_stages::transform().
    virtual void load(int phase, const sample* subblocks) = 0;

    //! Takes all phases at once, from shared_stages::split().
    void load_all(const sample* subblocks);

    //! The peak power of \p count candidates from \p first, over a first part of each.
    virtual void screen(int first, int count, float* peaks) = 0;

    //! The peak power over the rest of a candidate, or any value above \p limit once it
    //! is known to lie there.
    virtual float finish(int candidate, float limit) = 0;

    //! The N samples of one sample phase of a candidate, times \p scale.
    virtual void synthesize(int candidate, int phase, float scale, sample* out) = 0;

    //! All J N samples of a candidate, times \p scale.
    void synthesize_all(int candidate, float scale, sample* out);

protected:
    last_stages(int fft_len, int oversample)
        : d_fft_len(fft_len), d_oversample(oversample), d_one_phase(fft_len)
    {
    }

    const int d_fft_len;
    const int d_oversample;

private:
    aligned_vector<sample> d_one_phase;
};

} // namespace gr::slm::dsp
