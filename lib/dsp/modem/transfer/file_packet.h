// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

/*!
 * \file
 * The packets in which `gr_slm tx` sends a file. docs/format.md specifies their header.
 */

namespace gr::slm::dsp {

constexpr size_t file_header_len = 25;
constexpr uint64_t max_file_pieces = uint64_t{ 1 } << 32;

//! What every packet says about the whole file, so that any packet may come first.
struct file_manifest {
    std::array<uint8_t, 8> digest; //!< the start of the file's SHA-256
    uint64_t size;
    uint16_t piece_len;

    //! Whether a header can number the pieces. The other functions require it.
    bool is_valid() const;
    //! How many pieces a series can have. An empty file has one empty piece.
    uint64_t pieces(uint8_t series = 0) const;
    //! A repair piece is as long as the file's first piece.
    size_t length_of(uint32_t piece, uint8_t series = 0) const;
    //! How many groups of \p k pieces the file has. Piece n of any series is in group n mod that.
    uint64_t groups(uint8_t k) const;

    bool operator==(const file_manifest& other) const;
};

struct file_header {
    file_manifest manifest;
    uint32_t piece;
    //! 0 for a piece of the file, and k for a repair piece of a group of k.
    uint8_t series = 0;
};

//! Writes file_header_len bytes to \p out.
void write_file_header(const file_header& header, uint8_t* out);

//! Returns no value unless the packet has a valid header and the length that the header implies.
std::optional<file_header> parse_file_packet(const uint8_t* packet, size_t length);

} // namespace gr::slm::dsp
