// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/api.h>
#include <gnuradio/slm/file_manifest.h>
#include <gnuradio/sync_block.h>

#include <map>
#include <optional>

/*!
 * \file
 * The blocks at the two ends of `gr_slm tx` and `gr_slm rx`. They turn a file into the packets of
 * docs/format.md and back. Computing and checking the file's digest is left to the caller.
 */

namespace gr::slm {

/*!
 * \brief Reads a file and sends it as packets.
 *
 * Output: bytes, with a length tag on the first of each packet.
 */
class SLM_API file_packet_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<file_packet_source>;

    /*!
     * \param descriptor an open regular file, which the caller keeps open while the block runs.
     * \param manifest describes that file.
     * \param repeat how many times the file is sent; 0 means without end.
     * \param len_tag_key the key of the length tags.
     * \param repair the percentage of Reed-Solomon repair packets that follow the file in each
     *        pass, up to 1000. A small file gets more. They are kept in a temporary file.
     */
    static sptr make(int descriptor,
                     const file_manifest& manifest,
                     uint64_t repeat,
                     const std::string& len_tag_key,
                     double repair = 0);

    //! The header of the packet that carries \p piece.
    static std::vector<uint8_t> header(const file_manifest& manifest, uint32_t piece);

    virtual uint64_t sent_packets() const = 0;

    //! Why the block ended before the file did, or an empty string.
    virtual std::string error() const = 0;

    //! The repair packets in one pass. Each is as long as the first packet of the file.
    virtual uint64_t repair_packets() const = 0;

    //! Takes a packet without running the block. It is empty at the end, and after an error.
    virtual std::vector<uint8_t> next_packet() = 0;
};

/*!
 * \brief Collects the pieces of the first file that it hears of, in any order.
 *
 * Input: bytes, with a length tag on the first of each packet. The caller fetches the file's bytes
 * with take_extents(). The block stops reading its input while 16 MiB are waiting for that.
 * All functions but restore() are safe while the block runs.
 *
 * With `repair`, it also collects repair pieces. Pieces then belong to a series: 0 is the file, and
 * k has the repair pieces for groups of k. The caller stores each of series() in a file of its own,
 * stops the block once it has_enough(), and calls restore().
 */
class SLM_API file_packet_sink : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<file_packet_sink>;

    static sptr make(const std::string& len_tag_key, bool repair = false);

    //! Takes a packet that does not come through the input.
    virtual void add(const std::vector<uint8_t>& packet) = 0;

    //! The bytes that have arrived since the last call, each run of them with its offset in the
    //! series.
    virtual std::vector<std::pair<uint64_t, std::vector<uint8_t>>>
    take_extents(uint8_t series = 0) = 0;

    //! Has no value until a packet of a file has arrived.
    virtual std::optional<file_manifest> manifest() const = 0;

    //! For the first \p most runs of the file's pieces: the run's first, and one past its last.
    virtual std::vector<std::pair<uint64_t, uint64_t>> runs(size_t most = SIZE_MAX) const = 0;

    virtual uint64_t distinct_pieces(uint8_t series = 0) const = 0;

    //! The packets of the file, with repeats.
    virtual uint64_t own_packets() const = 0;

    //! The packets of another file, or of no file.
    virtual uint64_t foreign_packets() const = 0;

    //! The series in use, from 0 up.
    virtual std::vector<uint8_t> series() const = 0;

    //! Counts the pieces within bytes that an earlier reception stored. It needs the manifest().
    virtual void add_stored(uint8_t series, uint64_t offset, uint64_t length) = 0;

    //! Whether the file is whole, or restore() can make it so.
    virtual bool has_enough() = 0;

    /*!
     * Restores some lost pieces for take_extents(), and returns how many. Store all extents before
     * each call, and call it until it returns 0. \p descriptors has the open file of each series.
     */
    virtual uint64_t restore(const std::map<uint8_t, int>& descriptors) = 0;
};

} // namespace gr::slm
