// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::slm {

namespace dsp {
class candidate_table;
}

/*!
 * \brief The U versions of an OFDM symbol among which selected mapping chooses.
 *
 * An N-point IFFT is split \p stages stages before its end, into M = 2^stages subblocks of L = N/M
 * samples. Candidate u shifts subblock m cyclically by shifts()[u][m] samples and rotates it by
 * phases()[u][m] radians. Candidate 0 is the untouched symbol.
 *
 * A set is an immutable value that is cheap to copy. Both ends of a link must hold the same one;
 * the same arguments give the same tables on every machine and in every release.
 *
 * \p fft_len runs from 8 to 65536 and must be a multiple of M. L is at least 2, except in
 * conventional() and from_table(). \p num_candidates runs from 1 to 1024. Anything else throws
 * std::invalid_argument. A set that repeats candidates logs a warning.
 */
class SLM_API candidate_set
{
public:
    //! The modem's set. Its shifts meet the paper's condition as nearly as L allows, and its
    //! phases let a receiver find the index blindly.
    static candidate_set designed(int fft_len, int num_candidates, int stages = 3);

    /*!
     * The set for a chain of your own: designed(), with each symbol also naming the candidate p of
     * the one before, by a cyclic shift and a common phase that leave its peak unchanged. A
     * receiver then finds the index even at the low SNR of a coded link. The index is u + U p, and
     * p is 0 at the start of a frame. \p num_candidates is at most \p fft_len, and at most 256.
     */
    static candidate_set chained(int fft_len, int num_candidates, int stages = 3);

    /*!
     * The set for large N, which goes beyond the paper: each subblock chooses among
     * \p num_candidates <= L shifts of its own, so the index is a vector of M numbers. Without
     * \p stages, a subblock has about 64 bins.
     */
    static candidate_set
    per_subblock(int fft_len, int num_candidates, std::optional<int> stages = std::nullopt);

    //! The paper's shifts m * u mod L. They repeat once there are more than L candidates.
    static candidate_set mj(int fft_len, int num_candidates, int stages = 3);

    //! The paper's random shifts.
    static candidate_set random(int fft_len, int num_candidates, int stages = 3, uint64_t seed = 0);

    //! Your own U x M tables: shifts from 0 to L - 1, phases in radians, row 0 all zero. M is a
    //! power of two that divides N, or N itself, which gives each carrier a phase of its own.
    static candidate_set from_table(int fft_len,
                                    const std::vector<std::vector<int>>& shifts,
                                    const std::vector<std::vector<double>>& phases = {});

    //! Conventional SLM, which rotates each carrier by a multiple of 90 degrees and needs a whole
    //! IFFT for each candidate.
    static candidate_set conventional(int fft_len, int num_candidates, uint64_t seed = 0);

    //! The scheme of Lim et al., which multiplies each subblock by 1 or -1.
    static candidate_set lim(int fft_len, int num_candidates, int stages = 5, uint64_t seed = 0);

    //! A reconstruction of Ghassemi and Gulliver's P-SLM: like lim(), but only \p fraction of the
    //! subblocks (rounded up) change, and the work on the others is shared.
    static candidate_set partial(
        int fft_len, int num_candidates, int stages = 5, uint64_t seed = 0, double fraction = 0.5);

    /*!
     * The same set, except that no candidate rotates \p carriers, which count from DC and run from
     * -N/2 to N - 1. Fix the pilots from which a receiver estimates the channel before it knows the
     * index. The other carriers must then reveal the index, so this suits large N.
     *
     * A chained() set cannot keep carriers fixed, and ofdm_tx and ofdm_rx take no such set.
     */
    candidate_set with_fixed_carriers(const std::vector<int>& carriers) const;

    //! The carriers that no candidate rotates, from -N/2 upwards.
    std::vector<int> fixed_carriers() const;

    int fft_len() const;
    int num_candidates() const;

    //! The stages that each candidate needs. For conventional SLM, log2(N) rounded up.
    int stages() const;

    //! U x M shifts in samples. Conventional SLM has M = N.
    std::vector<std::vector<int>> shifts() const;

    //! U x M phases in radians.
    std::vector<std::vector<double>> phases() const;

    //! What the index \p u multiplies each carrier by, DC first. For per_subblock(), every subblock
    //! takes candidate \p u.
    std::vector<gr_complex> phase_vector(int u) const;

    //! The same for an index of per_subblock(), which has one number for each subblock.
    std::vector<gr_complex> phase_vector(const std::vector<int>& u) const;

    //! The paper's rho at the worst pair and lag: 1/M^2 for good shifts, 1 for a repeated
    //! candidate, and 0 if there is no pair. Fixed carriers raise it. Its time grows with U^2.
    double max_correlation() const;

    //! Whether every pair of candidates meets the paper's condition for good shifts.
    bool is_good() const;

    //! The call that made this set, such as "mj(64, 8, stages=3)".
    const std::string& description() const { return d_description; }

    //! For the module's own blocks.
    const dsp::candidate_table& table() const { return *d_table; }

private:
    candidate_set(dsp::candidate_table table, std::string description);

    std::shared_ptr<const dsp::candidate_table> d_table;
    std::string d_description;
};

} // namespace gr::slm
