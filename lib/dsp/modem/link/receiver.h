// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_decoder.h"

#include <functional>

namespace gr::slm::dsp {

/*!
 * Finds and decodes the bursts of both formats in a stream of samples.
 *
 * It needs no sample beyond the last of a burst. The search goes on during a payload, and a valid
 * header replaces the burst in progress. Neither a burst that was cut short nor a false header can
 * therefore swallow the next burst.
 *
 * What it keeps of the stream, in the order of time:
 *
 *        N before a hit            preamble and header             payload
 *     |-------------------|-----------------------------------|---------- ...
 *     the earliest that   a hit waits in d_hits until these,  decoded symbol by symbol,
 *     timing can choose   and N/2 more, have arrived          and then forgotten
 */
class receiver
{
public:
    using report_handler = std::function<void(const burst_report&)>;

    //! \p plan must outlive the receiver. \p handler hears of every burst with a valid header.
    receiver(const frame_plan& plan, report_handler handler);

    //! Forgets the stream so far, and counts samples from 0 again.
    void restart();

    //! Whether the reports of bursts that start from now on hold their carriers.
    void keep_carriers(bool keep) { d_keep_carriers = keep; }

    //! Takes the next samples, and reports the bursts that end in them.
    void push(const sample* samples, int count);

    //! Reports the burst in progress, if any, as failed, because the stream has ended within it.
    void finish();

    //! How many clear preambles have come without a valid header since the last one that had one.
    int unreadable_preambles() const { return d_unreadable; }

private:
    void decode_available();
    void advance_current();
    void try_hit(const preamble_hit& hit);
    void forget_the_past();

    const frame_plan& d_plan;
    report_handler d_handler;
    sample_history d_samples;
    preamble_detector d_detector;
    smoother_bank d_smoothers;
    std::array<synchronizer, frame_kinds> d_synchronizers;
    std::unique_ptr<burst_decoder> d_current;
    std::unique_ptr<burst_decoder> d_spare; //!< tries each hit without harm to the current burst

    std::vector<preamble_hit> d_hits;
    int64_t d_explained = 0; //!< hits before this sample lie within something that was decoded
    float d_explained_correlation = 0; //!< of its hit, as long as only a header vouches for it
    bool d_receiving = false;
    bool d_keep_carriers = false;
    int d_unreadable = 0;
};

} // namespace gr::slm::dsp
