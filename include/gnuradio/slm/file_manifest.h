// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

namespace gr::slm {

/*!
 * \brief What every packet of a file says about the whole, so that any packet may come first.
 *
 * Pieces belong to a series. The series 0 is the file, and the series k has the repair pieces for
 * groups of k. docs/format.md specifies both.
 */
struct file_manifest {
    //! A header numbers the pieces of a series in 32 bits.
    static constexpr uint64_t max_pieces = uint64_t{ 1 } << 32;
    //! The places in a group, for its own and its repair pieces. Each is an element of GF(256).
    static constexpr unsigned group_positions = 256;

    std::array<uint8_t, 8> digest; //!< the start of the file's SHA-256
    uint64_t size;                 //!< of the file, in bytes
    uint16_t piece_len;            //!< the bytes of the file in each packet but the last

    //! Whether a header can number the pieces. The other functions require it.
    bool is_valid() const { return piece_len > 0 && pieces() <= max_pieces; }

    //! How many pieces the file has. An empty file has one empty piece.
    uint64_t pieces() const { return size == 0 ? 1 : (size - 1) / piece_len + 1; }

    //! How many pieces a series can have.
    uint64_t pieces(uint8_t series) const
    {
        return series == 0 ? pieces()
                           : std::min(groups(series) * (group_positions - series), max_pieces);
    }

    //! The bytes in a piece. A repair piece is as long as the file's first piece.
    size_t length_of(uint32_t piece, uint8_t series = 0) const
    {
        const uint64_t offset = series == 0 ? uint64_t{ piece } * piece_len : 0;
        return std::min<uint64_t>(piece_len, size - offset);
    }

    //! How many groups of \p k pieces the file has. Piece n of any series is in group n mod that.
    uint64_t groups(uint8_t k) const { return (pieces() - 1) / k + 1; }

    //! Whether both describe the same file in the same pieces.
    bool operator==(const file_manifest& other) const
    {
        return digest == other.digest && size == other.size && piece_len == other.piece_len;
    }
};

} // namespace gr::slm
