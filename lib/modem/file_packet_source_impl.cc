// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/file_transfer.h>

#include "common/tags.h"
#include "dsp/checks.h"
#include "dsp/modem/transfer/file_packet.h"
#include "dsp/modem/transfer/repair_code.h"
#include "file_access.h"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <numeric>

namespace gr::slm {

namespace {

//! The bytes that are encoded at a time from each position of the groups.
constexpr size_t batch_len = 8192;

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
                            const std::string& len_tag_key,
                            double repair)
        : gr::sync_block("file_packet_source",
                         gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, 1)),
          d_descriptor(descriptor),
          d_manifest(checked(manifest)),
          d_repeat(repeat),
          d_len_tag_key(required_key("len_tag_key", len_tag_key)),
          d_plan(dsp::plan_repair(d_manifest.pieces(), repair)),
          d_groups(d_plan.group_len == 0 ? 0 : d_manifest.groups(d_plan.group_len))
    {
        if (d_groups * d_plan.repair_len > dsp::max_file_pieces) {
            dsp::refuse("repair is {}, which needs over 2^32 packets; use larger ones", repair);
        }
    }

    uint64_t repair_packets() const override { return d_groups * d_plan.repair_len; }

    std::vector<uint8_t> next_packet() override
    {
        const uint64_t per_pass = d_manifest.pieces() + repair_packets();
        if ((d_repeat > 0 && d_sent_packets / per_pass >= d_repeat) || !error().empty()) {
            return {};
        }
        try {
            // Encoding keeps pace with the first pass, so it delays no packet for long.
            while (d_encoded_groups < d_groups &&
                   d_encoded_groups * d_plan.group_len <= d_sent_packets) {
                encode_batch();
            }
            std::vector<uint8_t> packet = read_packet(d_sent_packets % per_pass);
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
    //! Packet \p number of a pass, which is the file's pieces and then its repair pieces.
    std::vector<uint8_t> read_packet(uint64_t number) const
    {
        const bool repairs = number >= d_manifest.pieces();
        const auto piece = static_cast<uint32_t>(repairs ? number - d_manifest.pieces() : number);
        const uint8_t series = repairs ? d_plan.group_len : 0;
        const size_t length = d_manifest.length_of(piece, series);
        std::vector<uint8_t> packet(dsp::file_header_len + length);
        dsp::write_file_header({ d_manifest, piece, series }, packet.data());
        read_at(repairs ? d_repair_pieces.descriptor() : d_descriptor,
                uint64_t{ piece } * d_manifest.piece_len,
                packet.data() + dsp::file_header_len,
                length);
        return packet;
    }

    //! Encodes the next few groups. At each position, their pieces lie side by side in the file.
    void encode_batch()
    {
        const size_t piece_len = d_manifest.piece_len;
        const size_t groups =
            std::min<uint64_t>(d_groups - d_encoded_groups, batch_len / piece_len + 1);
        const size_t length = groups * piece_len;
        const auto offset = [&](size_t row) {
            return (d_encoded_groups + row * d_groups) * piece_len;
        };
        std::vector<uint8_t> known(d_plan.group_len);
        std::vector<uint8_t> wanted(d_plan.repair_len);
        std::iota(known.begin(), known.end(), 0);
        std::iota(wanted.begin(), wanted.end(), d_plan.group_len);
        std::vector<uint8_t> in(known.size() * length);
        std::vector<uint8_t> out(wanted.size() * length);
        for (size_t row = 0; row < known.size() && offset(row) < d_manifest.size; row++) {
            read_at(d_descriptor,
                    offset(row),
                    &in[row * length],
                    std::min<uint64_t>(length, d_manifest.size - offset(row)));
        }
        dsp::compute_pieces(known, in.data(), wanted, out.data(), length);
        for (size_t row = 0; row < wanted.size(); row++) {
            d_repair_pieces.write_at(offset(row), &out[row * length], length);
        }
        d_encoded_groups += groups;
    }

    const int d_descriptor;
    const dsp::file_manifest d_manifest;
    const uint64_t d_repeat;
    const pmt::pmt_t d_len_tag_key;
    const dsp::repair_plan d_plan;
    const uint64_t d_groups;
    uint64_t d_encoded_groups = 0;
    scratch_file d_repair_pieces;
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
    dsp::write_file_header({ checked(manifest), piece }, bytes.data());
    return bytes;
}

} // namespace gr::slm
