// SPDX-License-Identifier: GPL-3.0-or-later

#include "packet_collector.h"

#include "common/tags.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace gr::slm {

packet_collector::packet_collector(pmt::pmt_t len_tag_key, gr::logger_ptr logger)
    : d_len_tag_key(std::move(len_tag_key)), d_logger(std::move(logger))
{
}

void packet_collector::clear()
{
    d_length = 0;
    d_dropping = false;
    d_packet.clear();
    d_tags.clear();
}

bool packet_collector::collect()
{
    const std::vector<gr::tag_t>& tags = d_offered_tags;
    const auto first_tag_from = [&](uint64_t offset) {
        return std::partition_point(
            tags.begin(), tags.end(), [&](const gr::tag_t& tag) { return tag.offset < offset; });
    };
    const auto is_length = [&](const gr::tag_t& tag) { return tag.key == d_len_tag_key; };
    // One run of bytes at a time, each of which ends before the next length tag.
    while (d_next < d_end && !complete()) {
        const auto here = first_tag_from(d_next);
        const auto later = first_tag_from(d_next + 1);
        for (auto tag = here; tag != later; ++tag) {
            if (is_length(*tag)) {
                open(*tag);
            }
        }
        const auto following = std::find_if(later, tags.end(), is_length);
        uint64_t end = following == tags.end() ? d_end : following->offset;
        if (d_length > 0) {
            end = std::min(end, d_next + d_length - d_packet.size());
            std::remove_copy_if(here, first_tag_from(end), std::back_inserter(d_tags), is_length);
        }
        append(d_offered + taken(), end - d_next, d_next);
        d_next = end;
    }
    return complete();
}

void packet_collector::drop(const std::string& reason)
{
    d_refused++;
    d_logger->error("dropped a packet: {:s}", reason);
}

void packet_collector::open(const gr::tag_t& tag)
{
    if (!d_packet.empty()) {
        drop(fmt::format(
            "a packet of {} bytes had only {} when the next length tag came, at byte {}",
            d_length,
            d_packet.size(),
            tag.offset));
    }
    clear();
    const uint64_t length = count_in(tag.value).value_or(0);
    if (length >= 1 && length <= dsp::max_packet_len) {
        d_length = length;
        return;
    }
    d_dropping = true;
    drop(fmt::format("the packet at byte {} has the length {}; it must be from 1 to {} bytes",
                     tag.offset,
                     pmt::write_string(tag.value),
                     dsp::max_packet_len));
}

void packet_collector::append(const uint8_t* data, size_t count, uint64_t first)
{
    if (d_length > 0) {
        d_packet.insert(d_packet.end(), data, data + count);
    } else if (!std::exchange(d_dropping, true)) {
        drop(fmt::format("byte {} has no '{}' tag; check packet_length_tag_key against the "
                         "block that tags the packets",
                         first,
                         pmt::symbol_to_string(d_len_tag_key)));
    }
}

} // namespace gr::slm
