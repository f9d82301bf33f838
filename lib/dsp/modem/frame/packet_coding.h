// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/coding/bytes.h"
#include "dsp/modem/coding/packet_mode.h"

#include <cstddef>

/*!
 * \file
 * The bytes of a frame: headers, checksums and whitening. All of this is on-air format, as
 * docs/format.md describes it. The functions work in place, so that buffers can be reused.
 */

namespace gr::slm::dsp {

constexpr int max_packet_len = 4000;
constexpr int header_len = 6;
constexpr int checksum_len = 4;
constexpr int packet_numbers = 4096;

struct packet_header {
    int length;
    int number;
    packet_mode mode; //!< only format 2 sends it
};

//! Writes the header of the mode's format, filled up to \p size bytes and whitened.
void pack_header(const packet_header& header, size_t size, bytes& data);

/*!
 * Reads a header of format 1, whose payload is agreed to have \p payload_bits bits per carrier. The
 * result is empty if the checksum fails or the length is impossible.
 */
std::optional<packet_header> unpack_uncoded_header(bytes& received, int payload_bits);

//! Likewise for format 2. A mode that this release does not know comes back with 0 bits.
std::optional<packet_header> unpack_coded_header(bytes& received);

//! Appends the checksum and fills up to \p size bytes. The filler is always whitened.
void pack_payload(bytes& packet, int number, bool scramble, size_t size);

//! Turns \p received into the packet, and returns whether its checksum holds.
bool unpack_payload(bytes& received, const packet_header& header, bool scramble);

} // namespace gr::slm::dsp
