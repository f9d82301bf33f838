// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/file_transfer.h>

#include "common/tags.h"
#include "dsp/modem/transfer/file_access.h"
#include "dsp/modem/transfer/file_assembler.h"
#include "packet_collector.h"

#include <condition_variable>
#include <mutex>

namespace gr::slm {

namespace {

constexpr size_t max_held_bytes = size_t{ 16 } << 20;

//! work() returns at least this often, so that the flowgraph can be stopped.
constexpr std::chrono::milliseconds longest_wait(50);

} // namespace

class file_packet_sink_impl : public file_packet_sink
{
public:
    file_packet_sink_impl(const std::string& len_tag_key, bool repair)
        : gr::sync_block(
              "file_packet_sink", gr::io_signature::make(1, 1, 1), gr::io_signature::make(0, 0, 0)),
          d_collector(required_key("len_tag_key", len_tag_key), d_logger),
          d_assembler(repair)
    {
    }

    void add(const std::vector<uint8_t>& packet) override
    {
        const std::lock_guard lock(d_mutex);
        d_assembler.add(packet.data(), packet.size());
    }

    std::vector<dsp::file_assembler::extent> take_extents(uint8_t series) override
    {
        const std::lock_guard lock(d_mutex);
        d_emptied.notify_one();
        return d_assembler.take_extents(series);
    }

    std::optional<file_manifest> manifest() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_assembler.manifest();
    }

    std::vector<std::pair<uint64_t, uint64_t>> runs(size_t most) const override
    {
        const std::lock_guard lock(d_mutex);
        return d_assembler.pieces(0).runs(most);
    }

    uint64_t distinct_pieces(uint8_t series) const override
    {
        const std::lock_guard lock(d_mutex);
        return d_assembler.pieces(series).size();
    }

    uint64_t own_packets() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_assembler.own_packets();
    }

    uint64_t foreign_packets() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_assembler.foreign_packets();
    }

    std::vector<uint8_t> series() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_assembler.series();
    }

    void add_stored(uint8_t series, uint64_t offset, uint64_t length) override
    {
        const std::lock_guard lock(d_mutex);
        d_assembler.add_stored(series, offset, length);
    }

    bool has_enough() override
    {
        const std::lock_guard lock(d_mutex);
        return d_assembler.has_enough();
    }

    uint64_t restore(const std::map<uint8_t, int>& descriptors) override
    {
        const std::lock_guard lock(d_mutex);
        return d_assembler.restore(dsp::series_reader{ descriptors });
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        if (!wait_for_room()) {
            return 0;
        }
        d_collector.offer(input_items[0],
                          nitems_read(0),
                          noutput_items,
                          [this](auto& tags, uint64_t first, uint64_t end) {
                              get_tags_in_range(tags, 0, first, end);
                          });
        while (d_collector.collect()) {
            add(d_collector.packet());
            d_collector.clear();
        }
        return d_collector.taken();
    }

private:
    bool wait_for_room()
    {
        std::unique_lock lock(d_mutex);
        return d_emptied.wait_for(
            lock, longest_wait, [this] { return d_assembler.held_bytes() < max_held_bytes; });
    }

    packet_collector d_collector;
    mutable std::mutex d_mutex; //!< guards d_assembler
    std::condition_variable d_emptied;
    dsp::file_assembler d_assembler;
};

file_packet_sink::sptr file_packet_sink::make(const std::string& len_tag_key, bool repair)
{
    return gnuradio::make_block_sptr<file_packet_sink_impl>(len_tag_key, repair);
}

} // namespace gr::slm
