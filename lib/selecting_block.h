// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/checks.h"
#include "dsp/selection.h"
#include "index_tags.h"

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/sync_block.h>

#include <algorithm>
#include <atomic>

namespace gr::slm {

//! What papr_selector and modulator share: skipped symbols, active candidates and tags.
template <class Interface>
class selecting_block : public Interface
{
public:
    void set_active_candidates(int n) override
    {
        d_active = dsp::check_range("n, the number of active candidates,",
                                    n,
                                    1,
                                    static_cast<int>(d_index_values.size()));
    }

    int active_candidates() const override { return d_active; }

    bool start() override
    {
        d_skip_until = 0;
        return true;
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

        uint64_t next = first;
        const auto select_until = [&](uint64_t end, int tried) {
            if (end > next) {
                const size_t s = next - first;
                select(in + s * d_in_len,
                       end - next,
                       tried,
                       out + s * d_out_len,
                       &d_choices[s]);
                next = end;
            }
        };
        const auto advance_to = [&](uint64_t end) {
            select_until(std::min(end, d_skip_until), 1);
            select_until(end, active);
        };
        if (d_skip_symbols > 0) {
            this->get_tags_in_window(d_frame_tags, 0, 0, count, d_len_tag_key);
            for (const gr::tag_t& tag : d_frame_tags) {
                advance_to(tag.offset);
                d_skip_until = tag.offset + d_skip_symbols;
            }
        }
        advance_to(first + count);

        const uint64_t written = this->nitems_written(0);
        for (int s = 0; d_tagging && s < count; s++) {
            d_index_tag.offset = written + s;
            d_index_tag.value = d_index_values[d_choices[s].index];
            this->add_item_tag(0, d_index_tag);
        }
        return count;
    }

protected:
    selecting_block(const candidate_set& candidates,
                    const std::string& tag_key,
                    const std::string& len_tag_key,
                    int skip_symbols)
        : d_in_len(this->input_signature()->sizeof_stream_item(0) / sizeof(gr_complex)),
          d_out_len(this->output_signature()->sizeof_stream_item(0) / sizeof(gr_complex)),
          d_tagging(!tag_key.empty()),
          d_len_tag_key(pmt::intern(len_tag_key)),
          d_skip_symbols(dsp::check_range(
              "skip_symbols", skip_symbols, 0, std::numeric_limits<int>::max())),
          d_index_values(index_values(candidates.num_candidates())),
          d_active(candidates.num_candidates()),
          d_choices(8192)
    {
        if (skip_symbols > 0 && len_tag_key.empty()) {
            dsp::refuse("skip_symbols is {} but len_tag_key is empty; name the tag that "
                        "starts a frame, or skip 0",
                        skip_symbols);
        }
        if (d_tagging && tag_key == len_tag_key) {
            dsp::refuse("tag_key and len_tag_key are both '{}'; they must differ",
                        tag_key);
        }
        d_index_tag.key = pmt::intern(tag_key);
    }

    //! Chooses among the first \p active candidates for each of \p count symbols.
    virtual void select(const gr_complex* in,
                        size_t count,
                        int active,
                        gr_complex* out,
                        dsp::choice* choices) = 0;

    const size_t d_in_len;
    const size_t d_out_len;

private:
    const bool d_tagging;
    const pmt::pmt_t d_len_tag_key;
    const int d_skip_symbols;
    const std::vector<pmt::pmt_t> d_index_values;
    std::atomic<int> d_active;
    uint64_t d_skip_until = 0;
    gr::tag_t d_index_tag;
    std::vector<dsp::choice> d_choices;
    std::vector<gr::tag_t> d_frame_tags;
};

} // namespace gr::slm
