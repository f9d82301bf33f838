// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/equalizer.h>

#include "dsp/checks.h"
#include "dsp/slm/detection/derotation.h"
#include "dsp/slm/detection/vector_equalizer.h"
#include "log_warning.h"
#include "stock_constellation.h"

#include <mutex>

namespace gr::slm {

class equalizer_impl final : public equalizer
{
public:
    equalizer_impl(const dsp::candidate_table& table, dsp::vector_equalizer inner, bool shift)
        : equalizer(table.fft_len()),
          d_index_len(table.index_len()),
          d_derotation(table, shift),
          d_equalizer(std::move(inner))
    {
    }

    void reset() override
    {
        const std::scoped_lock lock(d_mutex);
        d_equalizer.set_channel(nullptr);
        d_equalizer.start();
    }

    void equalize(gr_complex* frame,
                  int n_sym,
                  const std::vector<gr_complex>& initial_taps,
                  const std::vector<tag_t>& /*tags*/) override
    {
        const std::scoped_lock lock(d_mutex);
        if (!initial_taps.empty()) {
            if (initial_taps.size() != static_cast<size_t>(d_fft_len)) {
                dsp::refuse("initial_taps has {} values; it must have none or fft_len = {}",
                            initial_taps.size(),
                            d_fft_len);
            }
            d_equalizer.set_channel(initial_taps.data());
            d_equalizer.start();
        }
        d_indices.clear();
        d_confidence = 1;
        gr_complex* undecided = frame;
        for (int s = 0; s < n_sym; s++, frame += d_fft_len) {
            d_equalizer.detect(frame, s == n_sym - 1);
            d_equalizer.write_symbol(frame);
            while (const dsp::detection* found = d_equalizer.next_decision(s == n_sym - 1)) {
                d_equalizer.correct(*found, undecided);
                d_derotation.apply(undecided, found->index.data(), undecided);
                undecided += d_fft_len;
                d_indices.insert(d_indices.end(), found->index.begin(), found->index.end());
                d_confidence = std::min(d_confidence, found->confidence);
            }
        }
        log_warning(d_equalizer, d_logger);
    }

    void get_channel_state(std::vector<gr_complex>& taps) override
    {
        const std::scoped_lock lock(d_mutex);
        taps = d_equalizer.channel();
    }

    std::vector<int> indices() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_indices;
    }

    float confidence() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_confidence;
    }

    int index_len() const override { return d_index_len; }

private:
    const int d_index_len;
    const dsp::derotation d_derotation;
    mutable std::mutex d_mutex;
    dsp::vector_equalizer d_equalizer;
    std::vector<int> d_indices;
    float d_confidence = 0;
    gr::logger d_logger{ "slm.equalizer" };
};

equalizer::sptr equalizer::make(const candidate_set& candidates,
                                const digital::constellation_sptr& constellation,
                                const carrier_lists& occupied_carriers,
                                const carrier_lists& pilot_carriers,
                                const pilot_lists& pilot_symbols,
                                bool shift,
                                int symbols_skipped,
                                float alpha)
{
    const int fft_len = candidates.fft_len();
    const dsp::carrier_layout layout(fft_len, occupied_carriers, pilot_carriers, pilot_symbols);
    return std::make_shared<equalizer_impl>(
        candidates.table(),
        dsp::vector_equalizer(candidates.table(),
                              layout,
                              points_of(constellation),
                              shift,
                              alpha,
                              symbols_skipped,
                              dsp::derotation::bytes_needed(candidates.table())),
        shift);
}

} // namespace gr::slm
