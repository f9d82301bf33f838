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
using gr::slm::file_manifest;

void require(bool condition, const char* claim)
{
    if (!condition) {
        std::fprintf(stderr, "It does not hold that %s.\n", claim);
        std::abort();
    }
}

//! One series as single pieces and single bytes.
struct series_model {
    std::set<uint64_t> pieces;
    std::map<uint64_t, uint8_t> bytes;
};

struct model {
    std::optional<file_manifest> manifest;
    std::map<uint8_t, series_model> series{ { 0, {} } };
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
        auto& [pieces, bytes] = series[header->series];
        if (pieces.insert(header->piece).second) {
            uint64_t offset = uint64_t{ header->piece } * header->manifest.piece_len;
            for (size_t n = file_header_len; n < packet.size(); n++) {
                require(header->series != 0 || offset < header->manifest.size,
                        "a piece lies within the file");
                require(bytes.emplace(offset++, packet[n]).second, "pieces do not overlap");
            }
        }
    }
};

std::map<uint64_t, uint8_t> take_bytes(file_assembler& assembler, uint8_t series)
{
    std::map<uint64_t, uint8_t> bytes;
    for (const auto& [offset, extent] : assembler.take_extents(series)) {
        for (size_t n = 0; n < extent.size(); n++) {
            bytes[offset + n] = extent[n];
        }
    }
    return bytes;
}

void compare(file_assembler& assembler, const model& expected)
{
    require(assembler.foreign_packets() == expected.foreign_packets, "other packets are counted");
    for (const auto& [series, wanted] : expected.series) {
        std::set<uint64_t> pieces;
        for (const auto& [first, end] : assembler.pieces(series).runs(SIZE_MAX)) {
            require(first < end && pieces.count(first - 1) == 0,
                    "runs are not empty, and are merged");
            for (uint64_t piece = first; piece < end; piece++) {
                pieces.insert(piece);
            }
        }
        require(pieces == wanted.pieces, "the runs hold the pieces that arrived");
        require(assembler.pieces(series).size() == pieces.size(), "each piece counts once");
        require(take_bytes(assembler, series) == wanted.bytes, "each byte has its place");
    }
    require(assembler.held_bytes() == 0, "each byte is held once");
}

void restore(file_assembler& assembler, model& stored)
{
    const bool enough = assembler.has_enough();
    const auto read = [&](uint8_t series, uint64_t offset, uint8_t* out, size_t length) {
        for (size_t n = 0; n < length; n++) {
            require(stored.series[series].bytes.count(offset + n) == 1,
                    "only stored bytes are read");
            out[n] = stored.series[series].bytes[offset + n];
        }
    };
    const file_manifest file = stored.manifest.value_or(file_manifest{ {}, 1, 1 });
    while (assembler.restore(read) > 0) {
        for (const auto& byte : take_bytes(assembler, 0)) {
            require(byte.first < file.size && stored.series[0].bytes.insert(byte).second,
                    "only the file's missing bytes are restored");
        }
    }
    require(!enough || stored.series[0].bytes.size() == file.size, "enough pieces give the file");
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    file_assembler assembler(true);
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
    restore(assembler, expected);
    return 0;
}
