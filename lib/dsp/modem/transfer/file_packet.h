// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/file_manifest.h>

#include <cstddef>
#include <cstdint>
#include <optional>

/*!
 * \file
 * The packets in which `gr_slm tx` sends a file. docs/format.md specifies their header.
 */

namespace gr::slm::dsp {

constexpr size_t file_header_len = 25;

struct file_header {
    file_manifest manifest;
    uint32_t piece;
    //! 0 for a piece of the file, and k for a repair piece of a group of k.
    uint8_t series = 0;
};

//! Writes file_header_len bytes to \p out.
void write_file_header(const file_header& header, uint8_t* out);

//! Returns no value unless the packet has a valid header and the length that the header implies.
std::optional<file_header> parse_file_packet(const uint8_t* packet, size_t length);

} // namespace gr::slm::dsp
