// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/api.h>
#include <gnuradio/sync_block.h>

#include <array>
#include <optional>

/*!
 * \file
 * The blocks at the two ends of `gr_slm tx` and `gr_slm rx`. They turn a file into the packets of
 * docs/format.md and back. Computing and checking the file's digest is left to the caller.
 */

namespace gr::slm {

//! What every packet says about the whole file.
struct file_manifest {
    std::array<uint8_t, 8> digest; //!< the start of the file's SHA-256
    uint64_t size;
    uint16_t piece_len; //!< the bytes of the file in each packet but the last
};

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
     */
    static sptr make(int descriptor,
                     const file_manifest& manifest,
                     uint64_t repeat,
                     const std::string& len_tag_key);

    //! The header of the packet that carries \p piece.
    static std::vector<uint8_t> header(const file_manifest& manifest, uint32_t piece);

    virtual uint64_t sent_packets() const = 0;

    //! Why the block ended before the file did, or an empty string.
    virtual std::string error() const = 0;
};

/*!
 * \brief Collects the pieces of the first file that it hears of, in any order.
 *
 * Input: bytes, with a length tag on the first of each packet. The caller fetches the file's bytes
 * with take_extents(). The block stops reading its input while 16 MiB are waiting for that.
 * All functions are safe while the block runs.
 */
class SLM_API file_packet_sink : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<file_packet_sink>;

    static sptr make(const std::string& len_tag_key);

    //! Takes a packet that does not come through the input.
    virtual void add(const std::vector<uint8_t>& packet) = 0;

    //! The bytes that have arrived since the last call, each stretch with its offset in the file.
    virtual std::vector<std::pair<uint64_t, std::vector<uint8_t>>> take_extents() = 0;

    //! Has no value until a packet of a file has arrived.
    virtual std::optional<file_manifest> manifest() const = 0;

    //! For each run of pieces that have arrived, in order: its first, and one past its last.
    virtual std::vector<std::pair<uint64_t, uint64_t>> runs() const = 0;

    virtual uint64_t distinct_pieces() const = 0;

    //! The packets of the file, with repeats.
    virtual uint64_t own_packets() const = 0;

    //! The packets of another file, or of no file.
    virtual uint64_t foreign_packets() const = 0;
};

} // namespace gr::slm
