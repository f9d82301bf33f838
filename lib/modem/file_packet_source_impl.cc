// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/file_transfer.h>

#include "common/tags.h"
#include "dsp/checks.h"
#include "dsp/modem/transfer/file_packet.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <system_error>

namespace gr::slm {

namespace {

dsp::file_manifest checked(const file_manifest& manifest)
{
    const dsp::file_manifest result{ manifest.digest, manifest.size, manifest.piece_len };
    if (!result.is_valid()) {
        dsp::refuse("piece_len is {}; it must cut the file's {} bytes into at most 2^32 pieces",
                    manifest.piece_len,
                    manifest.size);
    }
    return result;
}

} // namespace

class file_packet_source_impl : public file_packet_source
{
public:
    file_packet_source_impl(int descriptor,
                            const file_manifest& manifest,
                            uint64_t repeat,
                            const std::string& len_tag_key)
        : gr::sync_block("file_packet_source",
                         gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, 1)),
          d_descriptor(descriptor),
          d_manifest(checked(manifest)),
          d_repeat(repeat),
          d_len_tag_key(required_key("len_tag_key", len_tag_key))
    {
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
                if (!read_next_packet()) {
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
    //! Returns false at the end of the last repeat, and after an error.
    bool read_next_packet()
    {
        d_packet.clear();
        d_sent_bytes = 0;
        const uint64_t pieces = d_manifest.pieces();
        if ((d_repeat > 0 && d_sent_packets / pieces >= d_repeat) || !error().empty()) {
            return false;
        }
        const auto piece = static_cast<uint32_t>(d_sent_packets % pieces);
        const size_t length = d_manifest.length_of(piece);
        d_packet.resize(dsp::file_header_len + length);
        dsp::write_file_header({ d_manifest, piece }, d_packet.data());
        const ssize_t count = pread(d_descriptor,
                                    d_packet.data() + dsp::file_header_len,
                                    length,
                                    off_t{ piece } * d_manifest.piece_len);
        if (count != static_cast<ssize_t>(length)) {
            const int cause = errno;
            const std::lock_guard lock(d_error_mutex);
            d_error = count < 0 ? std::generic_category().message(cause)
                                : "it became shorter while it was being sent";
            d_packet.clear();
            return false;
        }
        d_sent_packets++;
        return true;
    }

    const int d_descriptor;
    const dsp::file_manifest d_manifest;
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
                                                  const std::string& len_tag_key)
{
    return gnuradio::make_block_sptr<file_packet_source_impl>(
        descriptor, manifest, repeat, len_tag_key);
}

std::vector<uint8_t> file_packet_source::header(const file_manifest& manifest, uint32_t piece)
{
    std::vector<uint8_t> bytes(dsp::file_header_len);
    dsp::write_file_header({ checked(manifest), piece }, bytes.data());
    return bytes;
}

} // namespace gr::slm
