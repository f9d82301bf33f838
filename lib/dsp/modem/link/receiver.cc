// SPDX-License-Identifier: GPL-3.0-or-later

#include "receiver.h"

#include <utility>

namespace gr::slm::dsp {

namespace {

//! Samples are taken in slices of this length, which stay in the cache from search to decoding.
constexpr int slice_len = 4096;

//! Noise and data hardly ever correlate this well, so such a hit is someone's preamble.
constexpr float clear_correlation = 0.75F;

//! The SNR for which the filter of the channel tracker is designed.
constexpr float tracking_snr = 1000;

//! The first hit can lie N/2 before sample 0, and its window N before that.
sample_history empty_history(const frame_plan& plan) { return sample_history(2 * plan.fft_len); }

} // namespace

receiver::receiver(const frame_plan& plan, report_handler handler)
    : d_plan(plan),
      d_handler(std::move(handler)),
      d_samples(empty_history(plan)),
      d_detector(plan),
      d_smoothers(plan),
      d_synchronizers{ { { plan, format1, d_smoothers }, { plan, format2, d_smoothers } } },
      d_current(std::make_unique<burst_decoder>(plan, d_smoothers.widest(tracking_snr))),
      d_spare(std::make_unique<burst_decoder>(plan, d_smoothers.widest(tracking_snr)))
{
    restart();
}

void receiver::restart()
{
    d_samples = empty_history(d_plan);
    d_detector = preamble_detector(d_plan);
    d_hits.clear();
    d_explained = std::numeric_limits<int64_t>::min();
    d_receiving = false;
    d_unreadable = 0;
}

void receiver::push(const sample* samples, int count)
{
    for (int done = 0; done < count; done += std::min(slice_len, count - done)) {
        d_samples.append(samples + done, std::min(slice_len, count - done));
        d_detector.search(d_samples, d_hits);
        decode_available();
        forget_the_past();
    }
}

void receiver::finish()
{
    if (std::exchange(d_receiving, false)) {
        d_handler(d_current->finish());
    }
}

void receiver::decode_available()
{
    // The words of format 2 also look like those of format 1. Trying format 2 first saves the time
    // for those hits.
    const auto rank = [&](const preamble_hit& hit) {
        return hit.start - (hit.format == format2 ? d_plan.fft_len : 0);
    };
    std::sort(d_hits.begin(), d_hits.end(), [&](const auto& a, const auto& b) {
        return rank(a) < rank(b);
    });
    advance_current();
    size_t waiting = 0;
    for (const preamble_hit hit : d_hits) {
        // A header can pass its checksum by chance, so it must not hide a clearer preamble.
        const bool clearer = hit.format == format2 && hit.correlation > d_explained_correlation;
        if (hit.start < d_explained && !clearer) {
            continue;
        }
        const int64_t opening =
            int64_t{ d_spare->opening_symbols(hit.format) } * d_plan.symbol_len();
        if (hit.start + opening + d_plan.fft_len / 2 > d_samples.end()) {
            d_hits[waiting++] = hit;
        } else {
            try_hit(hit);
        }
    }
    d_hits.resize(waiting);
}

void receiver::advance_current()
{
    if (d_receiving && d_current->advance(d_samples)) {
        d_receiving = false;
        const burst_report& report = d_current->finish();
        if (report.intact) {
            d_explained = d_current->position() - d_plan.cp_len - d_plan.symbol_len();
            d_explained_correlation = std::numeric_limits<float>::infinity();
            d_unreadable = 0;
        }
        d_handler(report);
    }
}

void receiver::try_hit(const preamble_hit& hit)
{
    if (!d_spare->open(d_samples, hit, d_synchronizers[hit.format], d_keep_carriers)) {
        d_unreadable += hit.correlation > clear_correlation && !d_receiving ? 1 : 0;
        return;
    }
    if (d_receiving) {
        // Most headers that pass their checksum by chance have an unknown mode, and that is no
        // reason to give up a burst.
        if (!d_spare->has_known_mode()) {
            return;
        }
        d_handler(d_current->finish());
    }
    d_current.swap(d_spare);
    d_receiving = true;
    d_unreadable = 0;
    // The next burst could start within the last symbol of the header if this one is cut short.
    d_explained = d_current->position() - d_plan.symbol_len();
    d_explained_correlation = hit.correlation;
    advance_current();
}

void receiver::forget_the_past()
{
    int64_t needed = d_detector.searched();
    for (const preamble_hit& hit : d_hits) {
        needed = std::min(needed, hit.start);
    }
    needed -= d_plan.fft_len;
    d_samples.forget_before(d_receiving ? std::min(needed, d_current->position()) : needed);
}

} // namespace gr::slm::dsp
