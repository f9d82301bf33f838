// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "file_packet.h"
#include "piece_set.h"

#include <functional>
#include <set>

namespace gr::slm::dsp {

/*!
 * Collects the pieces of the first file that it hears of, in any order and with repeats.
 *
 * Pieces belong to a series. The series 0 is the file, and the series k has the repair pieces for
 * groups of k. The assembler holds a piece's bytes only until take_extents(). Its caller stores
 * each series, and lets restore() read them back.
 */
class file_assembler
{
public:
    //! An offset in a series, and the consecutive bytes that belong there.
    using extent = std::pair<uint64_t, std::vector<uint8_t>>;
    using reader =
        std::function<void(uint8_t series, uint64_t offset, uint8_t* out, size_t length)>;

    //! Without \p repair, repair packets count as foreign.
    explicit file_assembler(bool repair) : d_repair(repair) {}

    void add(const uint8_t* packet, size_t length);

    //! Counts the pieces that lie wholly within these stored bytes as having arrived.
    void add_stored(uint8_t series, uint64_t offset, uint64_t length);

    //! Hands over the bytes that have arrived or been restored since the last call.
    std::vector<extent> take_extents(uint8_t series);
    size_t held_bytes() const { return d_held_bytes; }

    //! Whether the file is whole, or one series of repair pieces can make it so.
    bool has_enough();

    /*!
     * Restores some of the lost pieces that can be restored, and returns how many. All extents must
     * have been stored before each call.
     */
    uint64_t restore(const reader& read);

    const std::optional<file_manifest>& manifest() const { return d_manifest; }
    //! The series in use, from 0 up.
    std::vector<uint8_t> series() const;
    const piece_set& pieces(uint8_t series) const { return d_series.at(series).pieces; }
    //! The packets of this file, with repeats.
    uint64_t own_packets() const { return d_own_packets; }
    uint64_t foreign_packets() const { return d_foreign_packets; }

private:
    struct series_state {
        piece_set pieces;
        std::vector<extent> extents;
        std::set<uint32_t> open_groups; //!< have repair pieces, and may still need them
        uint64_t sufficient_groups = 0; //!< all groups before this one have enough pieces
    };

    //! Returns whether the piece is new.
    bool record(uint8_t series, uint32_t piece);
    void hold(uint8_t series, uint32_t piece, const uint8_t* bytes);
    //! The first k positions of a group whose pieces are known, or all if there are fewer.
    std::vector<uint8_t> known_positions(uint8_t k, uint64_t group) const;
    uint64_t
    restore_group(uint8_t k, uint64_t group, const std::vector<uint8_t>& known, const reader& read);

    bool d_repair;
    std::optional<file_manifest> d_manifest;
    std::map<uint8_t, series_state> d_series{ { 0, {} } };
    size_t d_held_bytes = 0;
    uint64_t d_own_packets = 0;
    uint64_t d_foreign_packets = 0;
};

} // namespace gr::slm::dsp
