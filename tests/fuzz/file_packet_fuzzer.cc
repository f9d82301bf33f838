// SPDX-License-Identifier: GPL-3.0-or-later

/*
 * Feeds the file-packet parser and the assembler with packets, and checks them against a plain
 * model. The input is a series of packets, each after one byte that gives its length.
 */

#include "dsp/modem/transfer/file_assembler.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <set>

namespace {

using namespace gr::slm::dsp;

void require(bool condition, const char* claim)
{
    if (!condition) {
        std::fprintf(stderr, "It does not hold that %s.\n", claim);
        std::abort();
    }
}

//! The file as single pieces and single bytes.
struct model {
    std::optional<file_manifest> manifest;
    std::set<uint64_t> pieces;
    std::map<uint64_t, uint8_t> bytes;
    uint64_t foreign_packets = 0;

    void add(const std::vector<uint8_t>& packet)
    {
        const std::optional<file_header> header = parse_file_packet(packet.data(), packet.size());
        if (!header || !(manifest.value_or(header->manifest) == header->manifest)) {
            foreign_packets++;
            return;
        }
        std::array<uint8_t, file_header_len> written{};
        write_file_header(*header, written.data());
        require(std::equal(written.begin(), written.end(), packet.begin()),
                "a header is written as it was read");
        manifest = header->manifest;
        if (pieces.insert(header->piece).second) {
            uint64_t offset = uint64_t{ header->piece } * header->manifest.piece_len;
            for (size_t n = file_header_len; n < packet.size(); n++) {
                require(offset < header->manifest.size, "a piece lies within the file");
                require(bytes.emplace(offset++, packet[n]).second, "pieces do not overlap");
            }
        }
    }
};

void compare(file_assembler& assembler, const model& expected)
{
    std::set<uint64_t> pieces;
    for (const auto& [first, end] : assembler.runs()) {
        require(first < end && pieces.count(first - 1) == 0, "runs are not empty, and are merged");
        for (uint64_t piece = first; piece < end; piece++) {
            pieces.insert(piece);
        }
    }
    require(pieces == expected.pieces, "the runs hold the pieces that arrived");
    require(assembler.distinct_pieces() == pieces.size(), "each piece counts once");
    require(assembler.foreign_packets() == expected.foreign_packets, "other packets are counted");
    require(assembler.held_bytes() == expected.bytes.size(), "each byte is held once");

    std::map<uint64_t, uint8_t> bytes;
    for (const auto& [offset, extent] : assembler.take_extents()) {
        for (size_t n = 0; n < extent.size(); n++) {
            bytes[offset + n] = extent[n];
        }
    }
    require(bytes == expected.bytes, "each byte has its place in the file");
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    file_assembler assembler;
    model expected;
    for (const uint8_t* const end = data + size; data < end;) {
        const size_t wanted = *data++;
        // Each packet has its own allocation, so that AddressSanitizer sees a read past its end.
        const std::vector<uint8_t> packet(data, data + std::min<size_t>(wanted, end - data));
        data += packet.size();
        assembler.add(packet.data(), packet.size());
        expected.add(packet);
    }
    compare(assembler, expected);
    return 0;
}
