// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/tables/candidate_table.h"

#include <memory>

namespace gr::slm::dsp {

/*!
 * The work that each candidate needs for itself: shift and turn the subblocks, and finish the IFFT.
 *
 *     x_j(n) = sum_m sub_m(n + J a[j][m]) exp(i theta[j][m]) exp(i 2 pi m n / (J N))
 *
 * screen() and finish() cheaply bound a candidate's peak power from below, each over a part of its
 * samples. peak() is exact. None of the three stores the candidate.
 */
class last_stages
{
public:
    static std::unique_ptr<last_stages> make(const candidate_table& table, int oversample);

    //! An upper bound on what make() allocates.
    static int64_t bytes_needed(const candidate_table& table, int oversample);

    virtual ~last_stages() = default;

    //! Takes one sample phase of a symbol's subblocks, from shared_stages::transform().
    virtual void load(int phase, const sample* subblocks) = 0;

    //! Takes all phases at once, from shared_stages::split().
    void load_all(const sample* subblocks);

    //! Comes between loading a symbol and asking for bounds.
    virtual void prepare_bounds(float mean_power) = 0;

    //! About how far a peak can lie above its bound, as a factor. It only affects speed.
    virtual float slack() const = 0;

    //! Bounds for \p count candidates from \p first, from a first part of each.
    virtual void screen(int first, int count, float* bounds) = 0;

    //! A bound from the rest of a candidate. It stops once it has passed \p limit.
    virtual float finish(int candidate, float limit) = 0;

    //! The peak power in the sample phases from \p first_phase. It stops above \p limit.
    virtual float peak(int candidate, int first_phase, float limit) = 0;

    //! Writes one sample phase of a candidate times \p scale; returns its unscaled peak power.
    virtual float synthesize(int candidate, int phase, float scale, sample* out) = 0;

    //! The same for all J N samples.
    float synthesize_all(int candidate, float scale, sample* out);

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
