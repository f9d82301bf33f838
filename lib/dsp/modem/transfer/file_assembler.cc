// SPDX-License-Identifier: GPL-3.0-or-later

#include "file_assembler.h"

namespace gr::slm::dsp {

void file_assembler::add(const uint8_t* packet, size_t length)
{
    const std::optional<file_header> header = parse_file_packet(packet, length);
    if (!header || (d_manifest && !(*d_manifest == header->manifest))) {
        d_foreign_packets++;
        return;
    }
    d_manifest = header->manifest;
    d_own_packets++;
    if (!record(header->piece)) {
        return;
    }
    const uint64_t offset = uint64_t{ header->piece } * header->manifest.piece_len;
    if (d_extents.empty() || d_extents.back().first + d_extents.back().second.size() != offset) {
        d_extents.emplace_back(offset, std::vector<uint8_t>());
    }
    std::vector<uint8_t>& bytes = d_extents.back().second;
    bytes.insert(bytes.end(), packet + file_header_len, packet + length);
    d_held_bytes += length - file_header_len;
}

std::vector<file_assembler::extent> file_assembler::take_extents()
{
    d_held_bytes = 0;
    return std::exchange(d_extents, {});
}

bool file_assembler::record(uint64_t piece)
{
    const auto next = d_runs.upper_bound(piece);
    auto run = next == d_runs.begin() ? d_runs.end() : std::prev(next);
    if (run == d_runs.end() || run->second < piece) {
        run = d_runs.emplace_hint(next, piece, piece);
    } else if (run->second > piece) {
        return false;
    }
    run->second++;
    if (next != d_runs.end() && next->first == run->second) {
        run->second = next->second;
        d_runs.erase(next);
    }
    d_distinct_pieces++;
    return true;
}

} // namespace gr::slm::dsp
