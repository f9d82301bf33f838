// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/file_manifest.h>

#include <cstddef>
#include <cstdint>
#include <vector>

/*!
 * \file
 * The Reed-Solomon erasure code of a file's repair packets, which docs/format.md specifies.
 *
 * A group has k pieces of the file, at the positions 0 to k - 1, and repair pieces at the positions
 * from k on. The piece at position j is the sum of piece i / (i XOR j) over all i < k, in GF(256).
 * These factors form a Cauchy matrix, so any k pieces of a group determine all the others.
 */

namespace gr::slm::dsp {

constexpr unsigned group_positions = file_manifest::group_positions;
constexpr double max_repair_percent = 1000;

struct repair_plan {
    uint8_t group_len;  //!< k, or 0 for no repair
    uint8_t repair_len; //!< the repair pieces of each group
};

/*!
 * Divides \p pieces into the fewest groups that have room for \p percent of repair pieces.
 *
 * The share of its packets that a short group loses varies more, so it gets a higher percentage:
 * enough to survive the same rate of random loss as a group of the greatest length, with one
 * failure in 100,000.
 */
repair_plan plan_repair(uint64_t pieces, double percent);

/*!
 * Computes the pieces at the positions \p wanted of a group from the k pieces at the positions
 * \p known. Both lists ascend. \p in and \p out hold the pieces in that order, \p length bytes
 * each.
 *
 * The code works byte by byte, so a "piece" may also be those of several groups side by side.
 */
void compute_pieces(const std::vector<uint8_t>& known,
                    const uint8_t* in,
                    const std::vector<uint8_t>& wanted,
                    uint8_t* out,
                    size_t length);

} // namespace gr::slm::dsp
