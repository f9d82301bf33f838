// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chain.h"
#include "fixed_carriers.h"
#include "group_estimator.h"
#include "pruned_search.h"
#include "shared_stages.h"
#include "short_ifft.h"
#include "symbol_modulator.h"

namespace gr::slm::dsp {

/*!
 * Selected mapping among whole candidates.
 *
 * Estimates in Q15 rule out every candidate that cannot win, and floats decide among any that are
 * left. The estimates come from a group of symbols at once or from one alone, but the floats always
 * come from the same code. So the output is the same, bit for bit, however symbols are batched.
 */
class engine final : public symbol_modulator
{
public:
    engine(const candidate_table& table, const engine_options& options);

    //! Writes the best of the first \p active candidates of \p symbol to \p out.
    choice modulate(const sample* symbol, int active, sample* out);

    //! Does the same for each symbol of \p batch, which for short symbols is faster. It also
    //! links the symbols of a chained set.
    void modulate(const symbol_batch& batch) override;

private:
    //! The fewest symbols that are faster as a group than one by one. It may exceed a full group.
    int break_even_count(int active) const;

    //! Modulates the \p count symbols from \p first on, which fit into one group.
    void modulate_group(const symbol_batch& batch, size_t first, int count);

    //! Modulates a symbol whose first \p estimated candidates have been estimated in a group.
    choice modulate_estimated(const sample* symbol,
                              const symbol_estimates& estimates,
                              int estimated,
                              int active,
                              sample* out);

    //! Makes \p symbol the current one, with no branch loaded.
    void begin(const sample* symbol);

    //! Loads the first \p count polyphase branches of the current symbol, unless they are loaded.
    void load_branches(int count);

    //! Chooses a candidate for the current symbol, which has no estimates yet.
    int search(int active);

    //! Whether a candidate's peak power is at most \p target. \p estimate must be complete if so.
    bool meets_target(int candidate, float estimate, const estimate_error& error, float target);

    //! The candidate with the lowest peak. It computes exact peaks only if estimates cannot tell.
    int choose_lowest(const symbol_estimates& estimates, int active);

    //! Writes a candidate of the current symbol, times \p scale.
    choice send(int candidate, float scale, sample* out);

    int d_subblock_len;
    output_format d_format;
    bool d_report_papr;
    std::optional<float> d_target_papr;
    std::optional<carrier_separator> d_separator; //!< if d_last takes the fixed carriers apart
    std::unique_ptr<last_stages> d_last;
    shared_stages d_shared;
    pruned_search d_search;
    int d_group_candidates; //!< the most candidates that d_group estimates
    std::unique_ptr<group_estimator> d_group;
    std::unique_ptr<short_ifft> d_short; //!< if there is one, it sends the winner
    chain d_chain;

    const sample* d_symbol = nullptr;
    int d_loaded_branches = 0;
    float d_mean_power = 0; //!< once a branch is loaded; 0 for a symbol that is zero or not finite
    std::vector<int> d_contenders;
    std::vector<float> d_exact_peaks; //!< of the contenders
    aligned_vector<sample> d_rescaled;
    prefetcher d_next;
};

} // namespace gr::slm::dsp
