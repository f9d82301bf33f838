// SPDX-License-Identifier: GPL-3.0-or-later

#include "file_splitter.h"

#include "dsp/checks.h"

#include <numeric>

namespace gr::slm::dsp {

namespace {

//! The bytes that are encoded at a time from each position of the groups.
constexpr size_t batch_len = 8192;

} // namespace

const file_manifest& checked(const file_manifest& manifest)
{
    if (!manifest.is_valid()) {
        refuse("piece_len is {}; it must cut the file's {} bytes into at most 2^32 pieces",
               manifest.piece_len,
               manifest.size);
    }
    return manifest;
}

file_splitter::file_splitter(int descriptor, const file_manifest& manifest, double repair)
    : d_descriptor(descriptor),
      d_manifest(checked(manifest)),
      d_plan(plan_repair(d_manifest.pieces(), repair)),
      d_groups(d_plan.group_len == 0 ? 0 : d_manifest.groups(d_plan.group_len))
{
    if (repair_packets() > file_manifest::max_pieces) {
        refuse("repair is {}, which needs over 2^32 packets; use larger ones", repair);
    }
}

std::vector<uint8_t> file_splitter::packet(uint64_t number)
{
    while (d_encoded_groups < d_groups && d_encoded_groups * d_plan.group_len <= number) {
        encode_batch();
    }
    const bool repairs = number >= d_manifest.pieces();
    const auto piece = static_cast<uint32_t>(repairs ? number - d_manifest.pieces() : number);
    const uint8_t series = repairs ? d_plan.group_len : 0;
    const size_t length = d_manifest.length_of(piece, series);
    std::vector<uint8_t> packet(file_header_len + length);
    write_file_header({ d_manifest, piece, series }, packet.data());
    read_at(repairs ? d_repair_pieces.descriptor() : d_descriptor,
            uint64_t{ piece } * d_manifest.piece_len,
            packet.data() + file_header_len,
            length);
    return packet;
}

//! Encodes the next few groups. At each position, their pieces lie side by side in the file.
void file_splitter::encode_batch()
{
    const size_t piece_len = d_manifest.piece_len;
    const size_t groups =
        std::min<uint64_t>(d_groups - d_encoded_groups, batch_len / piece_len + 1);
    const size_t length = groups * piece_len;
    const auto offset = [&](size_t row) { return (d_encoded_groups + row * d_groups) * piece_len; };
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
    compute_pieces(known, in.data(), wanted, out.data(), length);
    for (size_t row = 0; row < wanted.size(); row++) {
        d_repair_pieces.write_at(offset(row), &out[row * length], length);
    }
    d_encoded_groups += groups;
}

} // namespace gr::slm::dsp
