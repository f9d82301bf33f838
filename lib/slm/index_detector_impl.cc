// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/index_detector.h>

#include "common/buffer_size.h"
#include "common/end_of_stream.h"
#include "common/missing_tag_watch.h"
#include "common/tags.h"
#include "dsp/checks.h"
#include "dsp/slm/detection/stream_detector.h"
#include "log_warning.h"
#include "ports.h"
#include "stock_constellation.h"
#include "sync_words_ahead.h"

#include <gnuradio/slm/equalizer.h>

#include <atomic>
#include <utility>

namespace gr::slm {

class index_detector_impl : public with_large_output<index_detector>
{
public:
    index_detector_impl(const candidate_set& candidates,
                        dsp::vector_equalizer detector,
                        const std::string& tag_key,
                        const std::string& len_tag_key,
                        int skip_symbols,
                        const std::string& confidence_key,
                        bool equalize,
                        int cp_len,
                        int fixed_frame_len)
        : gr::sync_block("index_detector", symbol_port(candidates), symbol_port(candidates)),
          d_fft_len(candidates.fft_len()),
          d_equalizes(equalize),
          d_fixed_frame_len(dsp::check_count("fixed_frame_len", fixed_frame_len)),
          d_tag_key(required_key("tag_key", tag_key)),
          d_len_tag_key(optional_key(len_tag_key)),
          d_confidence_key(optional_key(confidence_key)),
          d_index_values(index_values(candidates.table().index_limit())),
          d_sync_word{ std::vector<int>(candidates.table().index_len()), 1 },
          d_stream(std::move(detector),
                   candidates.fft_len(),
                   equalize,
                   cp_len,
                   [this](const dsp::detection* found) { report(found); }),
          d_sync_words(skip_symbols, fixed_frame_len > 0 || !len_tag_key.empty()),
          d_tag_watch(fixed_frame_len > 0 ? "" : len_tag_key,
                      "Without that tag, the block cannot tell where the pilots and the sync words "
                      "start again. Set len_tag_key to the length tag of the block upstream.")
    {
        if (fixed_frame_len > 0 && skip_symbols >= fixed_frame_len) {
            dsp::refuse("skip_symbols is {}, which leaves nothing of fixed_frame_len = {}; count "
                        "only sync words that reach this block, so 0 after a channel estimator",
                        skip_symbols,
                        fixed_frame_len);
        }
        check_keys_differ({ { "tag_key", tag_key },
                            { "len_tag_key", len_tag_key },
                            { "confidence_key", confidence_key } });
        set_tag_propagation_policy(TPP_DONT);
        // The block holds symbols back, although every one comes out in its place.
        set_fixed_rate(false);
    }

    float confidence() const override { return d_confidence; }

    bool start() override
    {
        d_holds_frame = false;
        d_symbols_left = 0;
        d_stream.clear();
        d_sync_words.clear();
        d_stream.detector().start();
        return true;
    }

    bool stop() override
    {
        d_tag_watch.give_up(*d_logger);
        return with_large_output::stop();
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = sendable() > 0 || (d_stream.held() > 0 && input_has_ended(*this)) ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        const uint64_t first = nitems_read(0);
        const int count =
            std::min(ninput_items[0], noutput_items - std::min(noutput_items, sendable()));
        get_tags_in_window(d_tags, 0, 0, count);
        if (d_tag_watch.waiting()) {
            d_tag_watch.observe(d_tags, count, *d_logger);
        }

        auto tag = d_tags.cbegin();
        for (int s = 0; s < count; s++) {
            const auto end = std::find_if(
                tag, d_tags.cend(), [&](const gr::tag_t& each) { return each.offset > first + s; });
            take_tags(std::exchange(tag, end), end);
            take_symbol(in + s * d_fft_len);
        }
        consume_each(count);
        if (ninput_items[0] == 0 && input_has_ended(*this)) {
            end_frame();
        }
        tag_decisions();
        log_warning(d_stream.detector(), *d_logger);
        return work(noutput_items, input_items, output_items);
    }

    //! Sends what general_work() has finished.
    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        return static_cast<int>(d_stream.pop(static_cast<gr_complex*>(output_items[0]),
                                             std::min(noutput_items, sendable())));
    }

private:
    using tag_iterator = std::vector<gr::tag_t>::const_iterator;

    //! A longer frame comes out as it arrives, and keeps the channel tag that it came with.
    static constexpr uint64_t most_samples_held = 1 << 24;

    uint64_t next_offset() { return nitems_written(0) + d_stream.held(); }

    int sendable()
    {
        return static_cast<int>(d_holds_frame ? d_frame_start - nitems_written(0)
                                              : d_stream.decided());
    }

    void take_tags(tag_iterator begin, tag_iterator end)
    {
        const auto find = [&](const pmt::pmt_t& key) {
            return std::find_if(begin, end, [&](const gr::tag_t& tag) { return tag.key == key; });
        };
        // A new channel estimate also starts a frame, in a stream that marks none.
        const auto length = find(d_len_tag_key);
        const bool may_start = length != end || d_symbols_left == 0;
        if (may_start && d_fixed_frame_len > 0) {
            start_frame(d_fixed_frame_len);
        } else if (length != end) {
            start_frame(count_in(length->value).value_or(0));
        } else if (may_start && d_equalizes && find(d_taps_key) != end) {
            start_frame(0);
        }
        const bool sets_length = d_equalizes && d_fixed_frame_len > 0;
        for (auto tag = begin; tag != end; ++tag) {
            if (tag->key == d_taps_key && (may_start || !d_equalizes)) {
                take_taps(tag->value);
            } else if (tag->key == d_offset_key && d_equalizes && may_start) {
                take_offset(tag->value);
            }
            const bool is_replaced = tag->key == d_tag_key || tag->key == d_confidence_key ||
                                     (tag->key == d_taps_key && d_holds_frame) ||
                                     (tag->key == d_len_tag_key && sets_length);
            if (!is_replaced) {
                add_item_tag(0, next_offset(), tag->key, tag->value, tag->srcid);
            }
        }
    }

    void ignore(const pmt::pmt_t& key, const std::string& wanted)
    {
        if (d_ignored.insert(key).second) {
            d_logger->warn("an {:s} tag is not {:s}; such tags are ignored",
                           pmt::symbol_to_string(key),
                           wanted);
        }
    }

    void take_offset(const pmt::pmt_t& value)
    {
        if (const std::optional<uint64_t> carriers = count_in(value)) {
            d_stream.set_carrier_offset(static_cast<int>(*carriers));
        } else {
            ignore(d_offset_key, "an integer");
        }
    }

    void take_taps(const pmt::pmt_t& value)
    {
        if (!pmt::is_c32vector(value) || pmt::length(value) != static_cast<size_t>(d_fft_len)) {
            ignore(d_taps_key, fmt::format("a c32vector of fft_len = {} values", d_fft_len));
        } else if (d_equalizes) {
            d_stream.detector().set_channel(pmt::c32vector_elements(value).data());
        } else {
            d_stream.detector().set_removed_channel(pmt::c32vector_elements(value).data());
        }
    }

    //! A \p length of 0 is unknown.
    void start_frame(uint64_t length)
    {
        end_frame();
        d_frame_start = next_offset();
        d_symbols_left = length;
        d_holds_frame = d_equalizes && length > 0 && length <= most_samples_held / d_fft_len;
        d_sync_words.start_frame();
        d_stream.set_carrier_offset(0);
        d_stream.detector().start();
        if (d_equalizes && d_fixed_frame_len > 0 && d_len_tag_key) {
            add_item_tag(0, d_frame_start, d_len_tag_key, pmt::from_long(d_fixed_frame_len));
        }
    }

    void take_symbol(const gr_complex* symbol)
    {
        if (d_sync_words.take(1) > 0) {
            d_stream.push_sync_word(symbol);
        } else {
            const bool in_frame = d_symbols_left > 0 && d_equalizes;
            d_stream.push(symbol, !in_frame || d_symbols_left == 1);
            if (!in_frame) {
                d_stream.detector().restart_if_lost();
            }
        }
        if (d_symbols_left > 0 && --d_symbols_left == 0) {
            end_frame();
        }
    }

    void end_frame()
    {
        d_stream.flush();
        if (std::exchange(d_holds_frame, false)) {
            // A frame that brings no estimate of its own goes on from this one.
            const std::vector<gr_complex>& taps = d_stream.carry_channel_over();
            add_item_tag(0, d_frame_start, d_taps_key, pmt::init_c32vector(d_fft_len, taps));
        }
    }

    void report(const dsp::detection* decision)
    {
        const dsp::detection& found = decision != nullptr ? *decision : d_sync_word;
        d_indices.insert(d_indices.end(), found.index.begin(), found.index.end());
        d_confidences.push_back(found.confidence);
    }

    //! Tags that are added one by one would fight the next block for the buffer's lock.
    void tag_decisions()
    {
        const size_t index_len = d_sync_word.index.size();
        const int* index = d_indices.data();
        gr::tag_t tag;
        tag.offset = nitems_written(0) + d_stream.decided() - d_confidences.size();
        for (const float confidence : d_confidences) {
            tag.key = d_tag_key;
            tag.value =
                index_len == 1 ? d_index_values[*index] : pmt::init_s32vector(index_len, index);
            add_item_tag(0, tag);
            if (d_confidence_key) {
                tag.key = d_confidence_key;
                tag.value = pmt::from_float(confidence);
                add_item_tag(0, tag);
            }
            d_confidence.store(confidence, std::memory_order_relaxed);
            index += index_len;
            tag.offset++;
        }
        d_indices.clear();
        d_confidences.clear();
    }

    const ptrdiff_t d_fft_len;
    const bool d_equalizes;
    const int d_fixed_frame_len;
    const pmt::pmt_t d_tag_key;
    const pmt::pmt_t d_len_tag_key;
    const pmt::pmt_t d_confidence_key;
    const pmt::pmt_t d_taps_key = pmt::intern("ofdm_sync_chan_taps");
    const pmt::pmt_t d_offset_key = pmt::intern("ofdm_sync_carr_offset");
    const std::vector<pmt::pmt_t> d_index_values;
    const dsp::detection d_sync_word;
    dsp::stream_detector d_stream;
    sync_words_ahead d_sync_words;
    missing_tag_watch d_tag_watch;
    uint64_t d_frame_start = 0;  //!< in the output
    uint64_t d_symbols_left = 0; //!< of the frame, or 0 if that is unknown
    bool d_holds_frame = false;  //!< its first symbol waits for the tag with the final channel
    std::vector<int> d_indices;  //!< this and the next hold the decisions that have no tags yet
    std::vector<float> d_confidences;
    std::vector<gr::tag_t> d_tags;
    std::atomic<float> d_confidence{ 0 };
    std::set<pmt::pmt_t> d_ignored; //!< the keys of the malformed tags that have been reported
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
                                          const std::string& confidence_key,
                                          bool equalize,
                                          int cp_len,
                                          int fixed_frame_len)
{
    const dsp::carrier_layout layout(
        candidates.fft_len(), occupied_carriers, pilot_carriers, pilot_symbols);
    return gnuradio::make_block_sptr<index_detector_impl>(
        candidates,
        dsp::vector_equalizer(candidates.table(),
                              layout,
                              points_of(constellation),
                              shift,
                              equalize ? equalizer::default_alpha : 0,
                              symbols_skipped),
        tag_key,
        len_tag_key,
        skip_symbols,
        confidence_key,
        equalize,
        cp_len,
        fixed_frame_len);
}

} // namespace gr::slm
