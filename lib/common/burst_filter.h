// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "end_of_stream.h"
#include "tags.h"

#include <algorithm>

namespace gr::slm {

/*!
 * The part of a block that holds samples back, and releases them at the end of a burst or of the
 * stream. A length tag or a tx_eob tag marks the end of a burst.
 */
template <class Interface>
class burst_filter : public Interface
{
public:
    bool start() override
    {
        restart();
        d_ready = d_sent = 0;
        d_burst_end = no_end;
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_sent < d_ready || (held() > 0 && input_has_ended(*this)) ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        if (d_sent == d_ready && ninput_items[0] == 0 && input_has_ended(*this)) {
            d_ready = flush(d_finished.data());
            d_sent = 0;
        }
        int consumed = 0;
        int produced = send(out, noutput_items);
        while (produced < noutput_items && consumed < ninput_items[0]) {
            consumed += take(in + consumed,
                             this->nitems_read(0) + consumed,
                             std::min(ninput_items[0] - consumed, most_per_step));
            produced += send(out + produced, noutput_items - produced);
        }
        this->consume_each(consumed);
        return produced;
    }

protected:
    //! An empty \p len_tag_key means that there are no length tags.
    explicit burst_filter(const std::string& len_tag_key) : d_len_tag_key(optional_key(len_tag_key))
    {
    }

    //! Makes room for a filter that holds up to \p most_held samples, and multiplies their number.
    void reserve(size_t most_held, size_t factor = 1)
    {
        d_finished.resize(factor * (most_held + most_per_step));
    }

    //! The samples that have gone in and not yet come out.
    virtual size_t held() const = 0;

    //! Takes \p count samples, writes those that are final to \p out, and returns their number.
    virtual size_t push(const gr_complex* in, size_t count, gr_complex* out) = 0;

    //! Ends the burst: writes what is held to \p out, and returns the number of samples.
    virtual size_t flush(gr_complex* out) = 0;

    //! Forgets what is held.
    virtual void restart() = 0;

    //! Sees each tag once, as its sample goes in.
    virtual void took(const gr::tag_t& /*tag*/) {}

    //! The length that a tag states, if it is a length tag with a valid value.
    std::optional<uint64_t> burst_length(const gr::tag_t& tag) const
    {
        const uint64_t length = tag.key == d_len_tag_key ? count_in(tag.value).value_or(0) : 0;
        return length > 0 && length <= INT64_MAX ? std::optional(length) : std::nullopt;
    }

    bool is_end_tag(const gr::tag_t& tag) const { return tag.key == d_end_key; }

private:
    static constexpr int most_per_step = 2048;
    static constexpr uint64_t no_end = UINT64_MAX;

    //! Takes up to \p count samples, but none beyond the end of a burst, and returns their number.
    int take(const gr_complex* in, uint64_t first, int count)
    {
        uint64_t end = no_end;
        this->get_tags_in_range(d_tags, 0, first, first + count);
        for (const gr::tag_t& tag : d_tags) {
            if (tag.key == d_len_tag_key) {
                // A length tag also ends whatever came before it.
                if (tag.offset > first || held() > 0) {
                    end = std::min(end, tag.offset);
                } else {
                    d_burst_end = end_of_burst(tag);
                }
            } else if (is_end_tag(tag) && pmt::is_true(tag.value)) {
                end = std::min(end, tag.offset + 1);
            }
        }
        end = std::min(end, d_burst_end);

        count = static_cast<int>(std::min<uint64_t>(count, end - first));
        for (const gr::tag_t& tag : d_tags) {
            if (tag.offset < first + count) {
                took(tag);
            }
        }
        d_sent = 0;
        d_ready = push(in, count, d_finished.data());
        if (first + count == end) {
            d_ready += flush(d_finished.data() + d_ready);
            d_burst_end = no_end;
        }
        return count;
    }

    uint64_t end_of_burst(const gr::tag_t& tag)
    {
        if (const std::optional<uint64_t> length = burst_length(tag)) {
            return tag.offset + *length;
        }
        this->d_logger->warn(
            "the length tag on sample {} is {}; it must be an integer (not a float) above "
            "0, so this burst lasts until the next tag",
            tag.offset,
            pmt::write_string(tag.value));
        return no_end;
    }

    int send(gr_complex* out, int room)
    {
        const size_t count = std::min<size_t>(room, d_ready - d_sent);
        std::copy_n(d_finished.data() + d_sent, count, out);
        d_sent += count;
        return static_cast<int>(count);
    }

    const pmt::pmt_t d_len_tag_key;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    std::vector<gr_complex> d_finished; //!< d_ready samples, of which d_sent have gone out
    size_t d_ready = 0;
    size_t d_sent = 0;
    uint64_t d_burst_end = no_end;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::slm
