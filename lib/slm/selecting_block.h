// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/buffer_size.h"
#include "common/missing_tag_watch.h"
#include "common/tags.h"
#include "dsp/checks.h"
#include "dsp/slm/engine/input_watch.h"
#include "dsp/slm/engine/selection.h"
#include "dsp/slm/tables/candidate_table.h"
#include "sync_words_ahead.h"

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/sync_block.h>

#include <algorithm>
#include <atomic>

namespace gr::slm {

//! What papr_selector and modulator share: frames, skipped symbols, active candidates, tags and
//! warnings.
template <class Interface>
class selecting_block : public with_large_output<Interface>
{
public:
    void set_active_candidates(int n) override
    {
        d_active = dsp::check_range("n, the number of active candidates,", n, 1, d_num_candidates);
    }

    int active_candidates() const override { return d_active; }

    bool start() override
    {
        d_sync_words.clear();
        std::fill(d_symbol_before.begin(), d_symbol_before.end(), 0);
        d_previous = 0;
        return true;
    }

    bool stop() override
    {
        d_tag_watch.give_up(*this->d_logger);
        return with_large_output<Interface>::stop();
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const int count = std::min(noutput_items, static_cast<int>(d_choices.size()));
        const uint64_t first = this->nitems_read(0);
        const int active = d_active;

        if (d_tag_watch.waiting()) {
            this->get_tags_in_window(d_frame_tags, 0, 0, count);
            d_tag_watch.observe(d_frame_tags, count, *this->d_logger);
        }

        int done = 0;
        const auto select_next = [&](int symbols, int tried) {
            if (symbols > 0) {
                select({ in + done * d_in_len,
                         static_cast<size_t>(symbols),
                         tried,
                         out + done * d_out_len,
                         &d_choices[done],
                         d_previous,
                         d_shifts.data() + done * d_index_len,
                         d_symbol_before.data() });
                done += symbols;
                d_previous = d_choices[done - 1].index;
            }
        };
        const auto advance_to = [&](uint64_t offset) {
            const auto end = static_cast<int>(offset - first);
            select_next(d_sync_words.take(end - done), 1);
            select_next(end - done, active);
        };
        if (d_has_frames) {
            this->get_tags_in_window(d_frame_tags, 0, 0, count, d_len_tag_key);
            for (const gr::tag_t& tag : d_frame_tags) {
                const bool one_symbol = pmt::is_integer(tag.value) && pmt::to_long(tag.value) == 1;
                if (d_restarts_at_frames || one_symbol) {
                    advance_to(tag.offset);
                    d_sync_words.start_frame();
                    d_previous = 0;
                }
                if (one_symbol) {
                    // The symbol before may be just as short, so this one is judged against a
                    // usual layout as well.
                    std::fill_n(d_symbol_before.begin(), 3 * d_symbol_before.size() / 4, 1);
                }
            }
        }
        advance_to(first + count);

        const uint64_t written = this->nitems_written(0);
        for (int s = 0; d_tagging && s < count; s++) {
            d_index_tag.offset = written + s;
            d_index_tag.value = d_index_len == 1
                                    ? d_index_values[d_choices[s].index]
                                    : pmt::init_s32vector(d_index_len, &d_shifts[s * d_index_len]);
            this->add_item_tag(0, d_index_tag);
        }
        return count;
    }

protected:
    //! \p shift says that the carriers that d_input_watch gets have DC at N/2.
    selecting_block(const candidate_set& candidates,
                    bool shift,
                    const std::string& tag_key,
                    const std::string& len_tag_key,
                    int skip_symbols)
        : d_in_len(this->input_signature()->sizeof_stream_item(0) / sizeof(gr_complex)),
          d_out_len(this->output_signature()->sizeof_stream_item(0) / sizeof(gr_complex)),
          d_input_watch(
              candidates.table(),
              shift,
              [this](const std::string& finding) { this->d_logger->warn("{:s}", finding); }),
          d_symbol_before(candidates.fft_len()),
          d_tagging(!tag_key.empty()),
          d_num_candidates(candidates.num_candidates()),
          d_index_len(candidates.table().index_len()),
          d_has_frames(!len_tag_key.empty()),
          d_restarts_at_frames(skip_symbols > 0 ||
                               candidates.table().kind() == dsp::index_kind::chained),
          d_len_tag_key(pmt::intern(len_tag_key)),
          d_sync_words(skip_symbols, d_has_frames),
          d_tag_watch(len_tag_key,
                      "Without that tag, skip_symbols has no effect, so any sync words are rotated "
                      "and a receiver cannot use them. Set len_tag_key to the length tag of the "
                      "block upstream, such as the OFDM carrier allocator."),
          d_index_values(index_values(candidates.table().index_limit())),
          d_active(candidates.num_candidates()),
          d_choices(dsp::ceil_div(8192, candidates.table().index_len())),
          d_shifts(d_choices.size() * d_index_len)
    {
        check_keys_differ({ { "tag_key", tag_key }, { "len_tag_key", len_tag_key } });
        d_index_tag.key = pmt::intern(tag_key);
    }

    //! Chooses a candidate for each symbol, and links the symbols of a chained set.
    virtual void select(const dsp::symbol_batch& batch) = 0;

    const size_t d_in_len;
    const size_t d_out_len;
    dsp::input_watch d_input_watch;                  //!< which select() feeds
    dsp::aligned_vector<gr_complex> d_symbol_before; //!< its carriers, which select() keeps

private:
    const bool d_tagging;
    const int d_num_candidates;
    const size_t d_index_len;
    const bool d_has_frames;
    const bool d_restarts_at_frames;
    const pmt::pmt_t d_len_tag_key;
    sync_words_ahead d_sync_words;
    missing_tag_watch d_tag_watch;
    const std::vector<pmt::pmt_t> d_index_values;
    std::atomic<int> d_active;
    int d_previous = 0; //!< the index of the latest symbol of this frame
    gr::tag_t d_index_tag;
    std::vector<dsp::choice> d_choices;
    std::vector<int32_t> d_shifts; //!< the indices of a per-subblock set
    std::vector<gr::tag_t> d_frame_tags;
};

} // namespace gr::slm
