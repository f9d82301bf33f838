// SPDX-License-Identifier: GPL-3.0-or-later

#include "packet_coding.h"

#include "dsp/splitmix.h"

#include <boost/crc.hpp>

namespace gr::slm::dsp {

namespace {

constexpr int field_len = 3;

//! CRC-24/OPENPGP. A later frame format marks itself by another initial value.
using header_crc = boost::crc_optimal<24, 0x864cfb, 0xb704ce>;

template <class Crc>
uint32_t checksum(const bytes& data, size_t count)
{
    Crc crc;
    crc.process_bytes(data.data(), count);
    return crc.checksum();
}

void append(bytes& data, uint32_t value, int count)
{
    for (int n = 0; n < count; n++) {
        data.push_back(static_cast<uint8_t>(value >> 8 * n));
    }
}

uint32_t read(const bytes& data, int first, int count)
{
    uint32_t value = 0;
    for (int n = 0; n < count; n++) {
        value |= uint32_t{ data[first + n] } << 8 * n;
    }
    return value;
}

//! Adds the whitening sequence of \p seed to the bytes from \p first on.
void whiten(bytes& data, uint64_t seed, size_t first = 0)
{
    splitmix random(seed);
    uint64_t word = 0;
    for (size_t n = 0; n < data.size(); n++, word >>= 8) {
        word = n % 8 == 0 ? random.next() : word;
        data[n] ^= n >= first ? static_cast<uint8_t>(word) : 0;
    }
}

} // namespace

bytes encode_header(packet_header header, size_t size)
{
    bytes data;
    append(data, header.length + header.number * packet_numbers, field_len);
    append(data, checksum<header_crc>(data, field_len), field_len);
    data.resize(size);
    whiten(data, 0);
    return data;
}

std::optional<packet_header> decode_header(bytes received)
{
    whiten(received, 0);
    const auto fields = static_cast<int>(read(received, 0, field_len));
    const packet_header header{ fields % packet_numbers, fields / packet_numbers };
    if (read(received, field_len, field_len) != checksum<header_crc>(received, field_len) ||
        header.length < 1 || header.length > max_packet_len) {
        return std::nullopt;
    }
    return header;
}

bytes encode_payload(bytes packet, int number, bool scramble, size_t size)
{
    append(packet, checksum<boost::crc_32_type>(packet, packet.size()), checksum_len);
    const size_t used = packet.size();
    packet.resize(size);
    whiten(packet, number + 1, scramble ? 0 : used);
    return packet;
}

std::optional<bytes> decode_payload(bytes received, packet_header header, bool scramble)
{
    if (scramble) {
        whiten(received, header.number + 1);
    }
    if (read(received, header.length, checksum_len) !=
        checksum<boost::crc_32_type>(received, header.length)) {
        return std::nullopt;
    }
    received.resize(header.length);
    return received;
}

} // namespace gr::slm::dsp
