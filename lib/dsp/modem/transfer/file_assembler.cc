// SPDX-License-Identifier: GPL-3.0-or-later

#include "file_assembler.h"

#include "repair_code.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! restore() returns after about this many pieces, which keeps the memory flat.
constexpr uint64_t pieces_per_restore = 4096;

} // namespace

void file_assembler::add(const uint8_t* packet, size_t length)
{
    const std::optional<file_header> header = parse_file_packet(packet, length);
    if (!header || (header->series != 0 && !d_repair) ||
        (d_manifest && !(*d_manifest == header->manifest))) {
        d_foreign_packets++;
        return;
    }
    d_manifest = header->manifest;
    d_own_packets++;
    hold(header->series, header->piece, packet + file_header_len);
}

void file_assembler::add_stored(uint8_t series, uint64_t offset, uint64_t length)
{
    const file_manifest& file = d_manifest.value();
    for (uint64_t piece = (offset + file.piece_len - 1) / file.piece_len;
         piece < file.pieces(series) &&
         piece * file.piece_len + file.length_of(piece, series) <= offset + length;
         piece++) {
        record(series, piece);
    }
}

std::vector<file_assembler::extent> file_assembler::take_extents(uint8_t series)
{
    const auto found = d_series.find(series);
    if (found == d_series.end()) {
        return {};
    }
    for (const extent& each : found->second.extents) {
        d_held_bytes -= each.second.size();
    }
    return std::exchange(found->second.extents, {});
}

std::vector<uint8_t> file_assembler::series() const
{
    std::vector<uint8_t> result;
    result.reserve(d_series.size());
    for (const auto& each : d_series) {
        result.push_back(each.first);
    }
    return result;
}

bool file_assembler::has_enough()
{
    if (!d_manifest) {
        return false;
    }
    for (auto& [k, state] : d_series) {
        if (k == 0) {
            continue;
        }
        while (known_positions(k, state.sufficient_groups).size() == k) {
            if (state.sufficient_groups + 1 == d_manifest->groups(k)) {
                return true;
            }
            state.sufficient_groups++;
        }
    }
    return pieces(0).size() == d_manifest->pieces();
}

uint64_t file_assembler::restore(const reader& read)
{
    uint64_t restored = 0;
    for (auto& [k, state] : d_series) {
        auto group = state.open_groups.begin();
        while (group != state.open_groups.end() && restored < pieces_per_restore) {
            const std::vector<uint8_t> known = known_positions(k, *group);
            if (known.size() == k) {
                restored += restore_group(k, *group, known, read);
                group = state.open_groups.erase(group);
            } else {
                ++group;
            }
        }
        // The groups of another series would read these pieces, which are not stored yet.
        if (restored > 0) {
            break;
        }
    }
    return restored;
}

bool file_assembler::record(uint8_t series, uint32_t piece)
{
    series_state& state = d_series[series];
    if (series != 0) {
        state.open_groups.insert(piece % d_manifest.value().groups(series));
    }
    return state.pieces.insert(piece);
}

void file_assembler::hold(uint8_t series, uint32_t piece, const uint8_t* bytes)
{
    if (!record(series, piece)) {
        return;
    }
    const file_manifest& file = d_manifest.value();
    const uint64_t offset = uint64_t{ piece } * file.piece_len;
    const size_t length = file.length_of(piece, series);
    std::vector<extent>& extents = d_series[series].extents;
    if (extents.empty() || extents.back().first + extents.back().second.size() != offset) {
        extents.emplace_back(offset, std::vector<uint8_t>());
    }
    extents.back().second.insert(extents.back().second.end(), bytes, bytes + length);
    d_held_bytes += length;
}

std::vector<uint8_t> file_assembler::known_positions(uint8_t k, uint64_t group) const
{
    const uint64_t count = d_manifest.value().pieces();
    const uint64_t groups = d_manifest.value().groups(k);
    std::vector<uint8_t> known;
    for (unsigned position = 0; position < group_positions && known.size() < k; position++) {
        const uint64_t piece = group + groups * (position < k ? position : position - k);
        // The pieces past the end of the file are known to be zeros.
        if (position < k ? piece >= count || pieces(0).contains(piece)
                         : pieces(k).contains(piece)) {
            known.push_back(position);
        }
    }
    return known;
}

uint64_t file_assembler::restore_group(uint8_t k,
                                       uint64_t group,
                                       const std::vector<uint8_t>& known,
                                       const reader& read)
{
    std::vector<uint8_t> lost;
    for (uint8_t position = 0; position < k; position++) {
        if (!std::binary_search(known.begin(), known.end(), position)) {
            lost.push_back(position);
        }
    }
    if (lost.empty()) {
        return 0;
    }
    const file_manifest& file = d_manifest.value();
    const size_t length = file.length_of(0, k);
    std::vector<uint8_t> in(k * length);
    for (size_t n = 0; n < k; n++) {
        const uint8_t series = known[n] < k ? 0 : k;
        const uint64_t piece = group + file.groups(k) * (known[n] - series);
        if (piece < file.pieces(series)) {
            read(series,
                 piece * file.piece_len,
                 in.data() + n * length,
                 file.length_of(piece, series));
        }
    }
    std::vector<uint8_t> out(lost.size() * length);
    compute_pieces(known, in.data(), lost, out.data(), length);
    for (size_t n = 0; n < lost.size(); n++) {
        hold(0, group + file.groups(k) * lost[n], out.data() + n * length);
    }
    return lost.size();
}

} // namespace gr::slm::dsp
