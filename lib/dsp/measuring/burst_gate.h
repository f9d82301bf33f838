// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "silence_rule.h"

#include <cstddef>

namespace gr::slm::dsp {

/*!
 * Splits a stream into bursts and gaps, by Page's cumulative sum (CUSUM) test.
 *
 * In a burst, the evidence for a gap is e = max(0, e + threshold - power). When it reaches what
 * rule.span samples of a usual gap would give, the gap is taken to have begun where e last left
 * zero. In a gap, the signs are reversed. So an edge is placed to the sample, however long it
 * takes to be sure of it.
 */
class burst_gate
{
public:
    //! The next samples that have not been given a verdict before.
    struct verdict {
        size_t scanned; //!< of the samples offered
        size_t count;   //!< may be zero, and may reach back into earlier calls
        bool in_burst;
    };

    void set_rule(const silence_rule& rule) { d_rule = rule; }

    //! Scans up to \p count samples, but may stop earlier, as it does at an edge.
    verdict scan(const sample* samples, size_t count);

    //! Gives up waiting: the samples in doubt belong to the present burst or gap.
    verdict settle();

private:
    //! What each sample adds to the evidence.
    void weigh(const sample* samples, size_t count, float* steps) const;

    silence_rule d_rule;
    bool d_in_burst = true;
    float d_evidence = 0;  //!< 1 is proof
    size_t d_waiting = 0;  //!< the samples that have been scanned, but not been in a verdict
    size_t d_in_doubt = 0; //!< the last of those, which have brought the evidence
};

} // namespace gr::slm::dsp
