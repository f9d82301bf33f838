// SPDX-License-Identifier: GPL-3.0-or-later

#include "file_packet.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

constexpr std::array<uint8_t, 2> magic = { 'S', 'F' };

//! The series takes the top byte of the size, which no valid size reaches.
constexpr int series_shift = 56;

uint8_t kind_of(uint8_t series) { return series == 0 ? 1 : 2; }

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

void write_file_header(const file_header& header, uint8_t* out)
{
    out = std::copy(magic.begin(), magic.end(), out);
    *out++ = kind_of(header.series);
    out = std::copy(header.manifest.digest.begin(), header.manifest.digest.end(), out);
    write_little_endian(header.manifest.size | uint64_t{ header.series } << series_shift, out);
    write_little_endian(header.manifest.piece_len, out);
    write_little_endian(header.piece, out);
}

std::optional<file_header> parse_file_packet(const uint8_t* packet, size_t length)
{
    if (length < file_header_len || !std::equal(magic.begin(), magic.end(), packet)) {
        return std::nullopt;
    }
    const uint8_t* in = packet + magic.size();
    const uint8_t kind = *in++;
    file_manifest manifest{};
    std::copy_n(in, manifest.digest.size(), manifest.digest.begin());
    in += manifest.digest.size();
    const auto size_and_series = read_little_endian<uint64_t>(in);
    const auto series = static_cast<uint8_t>(size_and_series >> series_shift);
    manifest.size = size_and_series % (uint64_t{ 1 } << series_shift);
    manifest.piece_len = read_little_endian<uint16_t>(in);
    const auto piece = read_little_endian<uint32_t>(in);
    if (kind != kind_of(series) || !manifest.is_valid() || piece >= manifest.pieces(series) ||
        length != file_header_len + manifest.length_of(piece, series)) {
        return std::nullopt;
    }
    return file_header{ manifest, piece, series };
}

} // namespace gr::slm::dsp
