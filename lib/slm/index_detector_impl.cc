// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/index_detector.h>

#include "common/tags.h"
#include "dsp/checks.h"
#include "dsp/slm/detection/vector_equalizer.h"
#include "ports.h"
#include "stock_constellation.h"
#include "sync_words_ahead.h"

#include <atomic>
#include <utility>

namespace gr::slm {

class index_detector_impl : public index_detector
{
public:
    index_detector_impl(const candidate_set& candidates,
                        dsp::vector_equalizer detector,
                        int symbols_skipped,
                        const std::string& tag_key,
                        const std::string& len_tag_key,
                        int skip_symbols,
                        const std::string& confidence_key)
        : gr::sync_block("index_detector", symbol_port(candidates), symbol_port(candidates)),
          d_fft_len(candidates.fft_len()),
          d_detector(std::move(detector)),
          d_first_symbol(dsp::check_count("symbols_skipped", symbols_skipped)),
          d_tag_key(required_key("tag_key", tag_key)),
          d_len_tag_key(optional_key(len_tag_key)),
          d_confidence_key(optional_key(confidence_key)),
          d_index_values(index_values(candidates.num_candidates())),
          d_sync_words(skip_symbols, len_tag_key)
    {
        check_keys_differ({ { "tag_key", tag_key },
                            { "len_tag_key", len_tag_key },
                            { "confidence_key", confidence_key } });
        set_tag_propagation_policy(TPP_DONT);
    }

    float confidence() const override { return d_confidence; }

    bool start() override
    {
        d_sync_words.clear();
        d_detector.start(d_first_symbol);
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        std::copy_n(in, noutput_items * d_fft_len, static_cast<gr_complex*>(output_items[0]));
        const uint64_t first = nitems_read(0);
        get_tags_in_window(d_tags, 0, 0, noutput_items);

        auto tag = d_tags.begin();
        for (int s = 0; s < noutput_items; s++) {
            const uint64_t offset = nitems_written(0) + s;
            for (; tag != d_tags.end() && tag->offset <= first + s; ++tag) {
                take(*tag, offset);
            }
            dsp::detection found{ 0, 1 };
            if (d_sync_words.take(1) == 0) {
                found = d_detector.detect(in + s * d_fft_len, true);
                d_detector.restart_if_lost(found);
            }
            add_item_tag(0, offset, d_tag_key, d_index_values[found.index]);
            if (d_confidence_key) {
                add_item_tag(0, offset, d_confidence_key, pmt::from_float(found.confidence));
            }
            d_confidence = found.confidence;
        }
        return noutput_items;
    }

private:
    void take(const gr::tag_t& tag, uint64_t offset)
    {
        if (tag.key == d_len_tag_key) {
            d_sync_words.start_frame();
            d_detector.start(d_first_symbol);
        } else if (tag.key == d_taps_key) {
            take_taps(tag.value);
        }
        if (tag.key != d_tag_key && tag.key != d_confidence_key) {
            add_item_tag(0, offset, tag.key, tag.value, tag.srcid);
        }
    }

    void take_taps(const pmt::pmt_t& value)
    {
        if (pmt::is_c32vector(value) && pmt::length(value) == static_cast<size_t>(d_fft_len)) {
            d_detector.set_removed_channel(pmt::c32vector_elements(value).data());
        } else if (!std::exchange(d_warned, true)) {
            d_logger->warn("an ofdm_sync_chan_taps tag is not a c32vector of fft_len = {:d} "
                           "values; such tags are ignored",
                           d_fft_len);
        }
    }

    const ptrdiff_t d_fft_len;
    dsp::vector_equalizer d_detector;
    const int d_first_symbol;
    const pmt::pmt_t d_tag_key;
    const pmt::pmt_t d_len_tag_key;
    const pmt::pmt_t d_confidence_key;
    const pmt::pmt_t d_taps_key = pmt::intern("ofdm_sync_chan_taps");
    const std::vector<pmt::pmt_t> d_index_values;
    sync_words_ahead d_sync_words;
    std::vector<gr::tag_t> d_tags;
    std::atomic<float> d_confidence{ 0 };
    bool d_warned = false;
};

index_detector::sptr index_detector::make(const candidate_set& candidates,
                                          const digital::constellation_sptr& constellation,
                                          const carrier_lists& occupied_carriers,
                                          const carrier_lists& pilot_carriers,
                                          const pilot_lists& pilot_symbols,
                                          bool shift,
                                          const std::string& tag_key,
                                          const std::string& len_tag_key,
                                          int skip_symbols,
                                          int symbols_skipped,
                                          const std::string& confidence_key)
{
    const dsp::carrier_layout layout(
        candidates.fft_len(), occupied_carriers, pilot_carriers, pilot_symbols);
    return gnuradio::make_block_sptr<index_detector_impl>(
        candidates,
        dsp::vector_equalizer(candidates.table(), layout, points_of(constellation), shift, 0),
        symbols_skipped,
        tag_key,
        len_tag_key,
        skip_symbols,
        confidence_key);
}

} // namespace gr::slm
