// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::slm::dsp {

//! What the index of a symbol names.
enum class index_kind {
    single,       //!< one candidate u
    chained,      //!< u + U p, where p is the candidate of the symbol before
    per_subblock, //!< one candidate for each subblock
};

/*!
 * The shifts a[u][m] and phases theta[u][m] of U candidates over M subblocks. They apply to all
 * bins but the fixed ones, which are one waveform that every candidate contains.
 */
class candidate_table
{
public:
    //! U copies of the identity. Refuses sizes beyond the limits.
    candidate_table(int fft_len, int num_candidates, int subblocks);

    int fft_len() const { return d_fft_len; }
    int num_candidates() const { return d_num_candidates; }
    int subblocks() const { return d_subblocks; }
    int subblock_len() const { return d_fft_len / d_subblocks; }

    //! False for conventional SLM, where every carrier is a subblock of its own.
    bool is_split() const { return d_subblocks < d_fft_len; }

    index_kind kind() const { return d_kind; }
    void set_kind(index_kind kind) { d_kind = kind; }

    //! An index consists of this many numbers, and each of them is below index_limit().
    int index_len() const { return d_kind == index_kind::per_subblock ? d_subblocks : 1; }
    int index_limit() const
    {
        return d_num_candidates * (d_kind == index_kind::chained ? d_num_candidates : 1);
    }

    int shift(int u, int m) const { return d_shifts[cell(u, m)]; }
    int& shift(int u, int m) { return d_shifts[cell(u, m)]; }
    double phase(int u, int m) const { return d_phases[cell(u, m)]; }
    double& phase(int u, int m) { return d_phases[cell(u, m)]; }

    //! The bins that no candidate rotates, in rising order from DC.
    const std::vector<int>& fixed_bins() const { return d_fixed_bins; }
    bool has_fixed_carriers() const { return !d_fixed_bins.empty(); }
    bool is_fixed(int bin) const { return has_fixed_carriers() && d_is_fixed[bin]; }

    /*!
     * This table with \p carriers fixed as well, each from -N/2 to N - 1. Refuses a chained table.
     * One that is not split also gets phases of 0 there.
     */
    candidate_table with_fixed_carriers(const std::vector<int>& carriers) const;

    //! The shifts and phases alone.
    candidate_table without_fixed_carriers() const;

    //! P_u(k) = exp(j 2 pi (k - m) a[u][m] / N + j theta[u][m]), with m = k mod M, or 1 if bin k is
    //! fixed.
    sample rotation(int u, int bin) const
    {
        if (is_fixed(bin)) {
            return 1;
        }
        const int m = bin % d_subblocks;
        return phasor(angle_of(int64_t{ bin - m } * shift(u, m), d_fft_len) + phase(u, m));
    }

    //! The common phase with which a chained symbol names candidate \p previous: about 2.4 p
    //! radians.
    static double chain_phase(int previous) { return angle_of(int64_t{ 98 } * previous, 256); }

    //! C_p(k): that phase, and a cyclic advance of the whole symbol by p samples.
    sample chain_rotation(int previous, int bin) const
    {
        return phasor(angle_of(int64_t{ bin } * previous, d_fft_len) + chain_phase(previous));
    }

    //! The same candidates at \p factor times the sample rate, with N and the shifts that much
    //! larger. Fixed carriers keep their frequencies.
    candidate_table oversampled(int factor) const;

private:
    size_t cell(int u, int m) const { return static_cast<size_t>(u) * d_subblocks + m; }
    void set_fixed_bins(std::vector<int> bins);

    int d_fft_len;
    int d_num_candidates;
    int d_subblocks;
    index_kind d_kind = index_kind::single;
    std::vector<int> d_shifts;
    std::vector<double> d_phases;
    std::vector<int> d_fixed_bins;
    std::vector<bool> d_is_fixed; //!< for each bin
};

//! The most stages into which \p fft_len can be split. Refuses a length that allows none.
int most_stages(int fft_len);

//! M = 2^stages. Refuses a split that \p fft_len does not allow.
int subblocks_for(int fft_len, int stages);

} // namespace gr::slm::dsp
