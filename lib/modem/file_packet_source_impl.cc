// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/file_transfer.h>

#include "common/tags.h"
#include "dsp/modem/transfer/file_splitter.h"

#include <algorithm>
#include <atomic>
#include <mutex>

namespace gr::slm {

class file_packet_source_impl : public file_packet_source
{
public:
    file_packet_source_impl(int descriptor,
                            const file_manifest& manifest,
                            uint64_t repeat,
                            const std::string& len_tag_key,
                            double repair)
        : gr::sync_block("file_packet_source",
                         gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, 1)),
          d_splitter(descriptor, manifest, repair),
          d_repeat(repeat),
          d_len_tag_key(required_key("len_tag_key", len_tag_key))
    {
    }

    uint64_t repair_packets() const override { return d_splitter.repair_packets(); }

    std::vector<uint8_t> next_packet() override
    {
        const uint64_t per_pass = d_splitter.packets_per_pass();
        if ((d_repeat > 0 && d_sent_packets / per_pass >= d_repeat) || !error().empty()) {
            return {};
        }
        try {
            std::vector<uint8_t> packet = d_splitter.packet(d_sent_packets % per_pass);
            d_sent_packets++;
            return packet;
        } catch (const std::runtime_error& error) {
            const std::lock_guard lock(d_error_mutex);
            d_error = error.what();
            return {};
        }
    }

    uint64_t sent_packets() const override { return d_sent_packets; }

    std::string error() const override
    {
        const std::lock_guard lock(d_error_mutex);
        return d_error;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        auto* out = static_cast<uint8_t*>(output_items[0]);
        size_t produced = 0;
        while (produced < static_cast<size_t>(noutput_items)) {
            if (d_sent_bytes == d_packet.size()) {
                d_packet = next_packet();
                d_sent_bytes = 0;
                if (d_packet.empty()) {
                    break;
                }
                add_item_tag(0,
                             nitems_written(0) + produced,
                             d_len_tag_key,
                             pmt::from_long(static_cast<long>(d_packet.size())));
            }
            const size_t count = std::min(noutput_items - produced, d_packet.size() - d_sent_bytes);
            std::copy_n(&d_packet[d_sent_bytes], count, out + produced);
            d_sent_bytes += count;
            produced += count;
        }
        return produced > 0 ? static_cast<int>(produced) : WORK_DONE;
    }

private:
    dsp::file_splitter d_splitter;
    const uint64_t d_repeat;
    const pmt::pmt_t d_len_tag_key;
    std::vector<uint8_t> d_packet;
    size_t d_sent_bytes = 0; //!< of d_packet
    std::atomic<uint64_t> d_sent_packets{ 0 };
    mutable std::mutex d_error_mutex;
    std::string d_error;
};

file_packet_source::sptr file_packet_source::make(int descriptor,
                                                  const file_manifest& manifest,
                                                  uint64_t repeat,
                                                  const std::string& len_tag_key,
                                                  double repair)
{
    return gnuradio::make_block_sptr<file_packet_source_impl>(
        descriptor, manifest, repeat, len_tag_key, repair);
}

std::vector<uint8_t> file_packet_source::header(const file_manifest& manifest, uint32_t piece)
{
    std::vector<uint8_t> bytes(dsp::file_header_len);
    dsp::write_file_header({ dsp::checked(manifest), piece }, bytes.data());
    return bytes;
}

} // namespace gr::slm
