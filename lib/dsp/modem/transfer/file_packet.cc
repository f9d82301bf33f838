// SPDX-License-Identifier: GPL-3.0-or-later

#include "file_packet.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

constexpr std::array<uint8_t, 3> magic_and_version = { 'S', 'F', 1 };

template <class Integer>
void write_little_endian(Integer value, uint8_t*& out)
{
    for (size_t byte = 0; byte < sizeof(Integer); byte++) {
        *out++ = static_cast<uint8_t>(value >> (8 * byte));
    }
}

template <class Integer>
Integer read_little_endian(const uint8_t*& in)
{
    uint64_t value = 0;
    for (size_t byte = 0; byte < sizeof(Integer); byte++) {
        value |= uint64_t{ *in++ } << (8 * byte);
    }
    return static_cast<Integer>(value);
}

} // namespace

bool file_manifest::is_valid() const { return piece_len > 0 && pieces() <= max_file_pieces; }

uint64_t file_manifest::pieces() const { return size == 0 ? 1 : (size - 1) / piece_len + 1; }

size_t file_manifest::length_of(uint32_t piece) const
{
    return std::min<uint64_t>(piece_len, size - uint64_t{ piece } * piece_len);
}

bool file_manifest::operator==(const file_manifest& other) const
{
    return digest == other.digest && size == other.size && piece_len == other.piece_len;
}

void write_file_header(const file_header& header, uint8_t* out)
{
    out = std::copy(magic_and_version.begin(), magic_and_version.end(), out);
    out = std::copy(header.manifest.digest.begin(), header.manifest.digest.end(), out);
    write_little_endian(header.manifest.size, out);
    write_little_endian(header.manifest.piece_len, out);
    write_little_endian(header.piece, out);
}

std::optional<file_header> parse_file_packet(const uint8_t* packet, size_t length)
{
    if (length < file_header_len ||
        !std::equal(magic_and_version.begin(), magic_and_version.end(), packet)) {
        return std::nullopt;
    }
    const uint8_t* in = packet + magic_and_version.size();
    file_manifest manifest{};
    std::copy_n(in, manifest.digest.size(), manifest.digest.begin());
    in += manifest.digest.size();
    manifest.size = read_little_endian<uint64_t>(in);
    manifest.piece_len = read_little_endian<uint16_t>(in);
    const auto piece = read_little_endian<uint32_t>(in);
    if (!manifest.is_valid() || piece >= manifest.pieces() ||
        length != file_header_len + manifest.length_of(piece)) {
        return std::nullopt;
    }
    return file_header{ manifest, piece };
}

} // namespace gr::slm::dsp
