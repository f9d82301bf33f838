// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

/*!
 * \file
 * The bytes of a frame: header, checksums and whitening. All of it is on-air format, as
 * docs/format.md describes it.
 */

namespace gr::slm::dsp {

using bytes = std::vector<uint8_t>;

constexpr int max_packet_len = 4000;
constexpr int header_len = 6;
constexpr int checksum_len = 4;
constexpr int packet_numbers = 4096;

struct packet_header {
    int length;
    int number;
};

//! The header, filled up to \p size bytes and whitened.
bytes encode_header(packet_header header, size_t size);

//! Nothing if the checksum fails or the length is impossible.
std::optional<packet_header> decode_header(bytes received);

//! The packet and its checksum, filled up to \p size bytes. The filler is always whitened.
bytes encode_payload(bytes packet, int number, bool scramble, size_t size);

//! Nothing if the checksum fails.
std::optional<bytes> decode_payload(bytes received, packet_header header, bool scramble);

} // namespace gr::slm::dsp
