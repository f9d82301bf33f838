// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filled_carriers.h"
#include "sync_word_watch.h"

#include <algorithm>
#include <functional>
#include <string>

namespace gr::slm::dsp {

/*!
 * Looks for input that selected mapping would spoil or cannot help, and reports each kind once:
 *
 * - carriers that are mirrored for a real signal
 * - carriers that all lie in one subblock
 * - a stream in which every symbol is nearly empty
 * - sync words that are treated as data
 */
class input_watch
{
public:
    using reporter = std::function<void(const std::string&)>;

    //! \p shift says that symbols have DC at N/2, and \p report gets each finding with its cure.
    input_watch(const candidate_table& table, bool shift, reporter report);

    //! Takes the next symbol of the stream, and the one \p before. It is \p skipped if no candidate
    //! but 0 may be tried.
    void observe(const sample* carriers, const sample* before, bool skipped);

private:
    //! Closes when enough more symbols have shown a fault than have not, as a preamble may not.
    class evidence
    {
    public:
        explicit evidence(bool open) : d_score(open ? 0 : needed) {}

        bool open() const { return d_score < needed; }

        //! Returns whether this symbol settles it.
        bool add(bool shown)
        {
            d_score = shown ? d_score + 1 : std::max(0, d_score - 1);
            return !open();
        }

    private:
        static constexpr int needed = 8;
        int d_score;
    };

    void report_one_subblock(const symbol_view& symbol) const;

    const int d_fft_len;
    const int d_subblocks;
    const bool d_shift;
    const filled_carriers d_filled;
    const reporter d_report;

    evidence d_mirrored;
    evidence d_one_subblock;
    int d_nearly_empty_left; //!< the symbols until that is reported, or 0 once it cannot be
    sync_word_watch d_sync_words;
};

} // namespace gr::slm::dsp
