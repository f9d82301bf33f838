// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "file_packet.h"

#include <map>
#include <utility>
#include <vector>

namespace gr::slm::dsp {

/*!
 * Collects the pieces of the first file that it hears of, in any order and with repeats.
 *
 * It holds a piece's bytes only until take_extents(), and records what has arrived as runs, so its
 * memory grows with the number of gaps and not with the size of the file.
 */
class file_assembler
{
public:
    //! An offset in the file, and the consecutive bytes that belong there.
    using extent = std::pair<uint64_t, std::vector<uint8_t>>;

    void add(const uint8_t* packet, size_t length);

    //! Hands over the bytes that have arrived since the last call.
    std::vector<extent> take_extents();
    size_t held_bytes() const { return d_held_bytes; }

    const std::optional<file_manifest>& manifest() const { return d_manifest; }
    //! Maps the first piece of each run that has arrived to one past its last.
    const std::map<uint64_t, uint64_t>& runs() const { return d_runs; }
    uint64_t distinct_pieces() const { return d_distinct_pieces; }
    //! The packets of this file, with repeats.
    uint64_t own_packets() const { return d_own_packets; }
    uint64_t foreign_packets() const { return d_foreign_packets; }

private:
    //! Returns whether the piece is new.
    bool record(uint64_t piece);

    std::optional<file_manifest> d_manifest;
    std::map<uint64_t, uint64_t> d_runs;
    std::vector<extent> d_extents;
    size_t d_held_bytes = 0;
    uint64_t d_distinct_pieces = 0;
    uint64_t d_own_packets = 0;
    uint64_t d_foreign_packets = 0;
};

} // namespace gr::slm::dsp
