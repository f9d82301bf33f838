// SPDX-License-Identifier: GPL-3.0-or-later

#include "packet_coding.h"

#include "bit_mapping.h"
#include "dsp/splitmix.h"

#include <boost/crc.hpp>
#include <isa-l/crc.h>

namespace gr::slm::dsp {

namespace {

//! Two 12-bit fields hold the length and the number. Format 2 adds a byte for the mode.
constexpr int uncoded_fields_len = 3;
constexpr int coded_fields_len = 4;

using uncoded_header_crc = boost::crc_optimal<24, 0x864cfb, 0xb704ce>; // CRC-24/OPENPGP
using coded_header_crc = boost::crc_optimal<16, 0x1021, 0xffff>;       // CRC-16/CCITT-FALSE

template <class Crc>
uint32_t checksum(const bytes& data, size_t count)
{
    Crc crc;
    crc.process_bytes(data.data(), count);
    return crc.checksum();
}

//! The usual CRC-32, as in Ethernet and gzip.
uint32_t payload_checksum(const bytes& data, size_t count)
{
    return crc32_gzip_refl(0, data.data(), count);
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

//! Removes the whitening of a header, and returns its fields if their checksum holds.
template <class Crc>
std::optional<uint32_t> checked_fields(bytes& received, int fields_len)
{
    whiten(received, 0);
    const uint32_t sent_checksum = read(received, fields_len, header_len - fields_len);
    return sent_checksum == checksum<Crc>(received, fields_len)
               ? std::optional(read(received, 0, fields_len))
               : std::nullopt;
}

std::optional<packet_header> if_possible(uint32_t length, uint32_t number, packet_mode mode)
{
    if (length < 1 || length > max_packet_len) {
        return std::nullopt;
    }
    return packet_header{ static_cast<int>(length), static_cast<int>(number), mode };
}

} // namespace

void pack_header(const packet_header& header, size_t size, bytes& data)
{
    data.clear();
    if (header.mode.format() == format1) {
        append(data, header.length | header.number << 12, uncoded_fields_len);
        append(data, checksum<uncoded_header_crc>(data, data.size()), 3);
    } else {
        const int mode = header.mode.bits | static_cast<int>(header.mode.rate) << 4;
        append(data, header.number | header.length << 12 | mode << 24, coded_fields_len);
        append(data, checksum<coded_header_crc>(data, data.size()), 2);
    }
    data.resize(size);
    whiten(data, 0);
}

std::optional<packet_header> unpack_uncoded_header(bytes& received, int payload_bits)
{
    const auto fields = checked_fields<uncoded_header_crc>(received, uncoded_fields_len);
    if (!fields) {
        return std::nullopt;
    }
    return if_possible(*fields & 0xfff, *fields >> 12, { payload_bits, code_rate::uncoded });
}

std::optional<packet_header> unpack_coded_header(bytes& received)
{
    const auto fields = checked_fields<coded_header_crc>(received, coded_fields_len);
    if (!fields) {
        return std::nullopt;
    }
    const auto bits = static_cast<int>(*fields >> 24 & 0xf);
    const auto rate = static_cast<int>(*fields >> 28);
    const bool known =
        is_modulation(bits) && rate >= 1 && rate <= static_cast<int>(code_rate::three_quarters);
    return if_possible(*fields >> 12 & 0xfff,
                       *fields & 0xfff,
                       known ? packet_mode{ bits, static_cast<code_rate>(rate) }
                             : packet_mode{ 0, code_rate::one_half });
}

void pack_payload(bytes& packet, int number, bool scramble, size_t size)
{
    append(packet, payload_checksum(packet, packet.size()), checksum_len);
    const size_t used = packet.size();
    packet.resize(size);
    whiten(packet, number + 1, scramble ? 0 : used);
}

bool unpack_payload(bytes& received, const packet_header& header, bool scramble)
{
    if (scramble) {
        whiten(received, header.number + 1);
    }
    const bool intact =
        read(received, header.length, checksum_len) == payload_checksum(received, header.length);
    received.resize(header.length);
    return intact;
}

} // namespace gr::slm::dsp
