// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "file_access.h"
#include "file_packet.h"
#include "repair_code.h"

#include <vector>

namespace gr::slm::dsp {

//! Throws std::invalid_argument unless a header can number the pieces.
const file_manifest& checked(const file_manifest& manifest);

/*!
 * Cuts a file into packets. A pass is the file's pieces, and then its repair pieces.
 *
 * The repair pieces are computed in step with the first pass, so that no packet waits long, and are
 * kept in a scratch file, so that the memory does not grow with the file.
 */
class file_splitter
{
public:
    //! \p descriptor is the open file, and \p repair the percentage of repair pieces.
    file_splitter(int descriptor, const file_manifest& manifest, double repair);

    uint64_t repair_packets() const { return d_groups * d_plan.repair_len; }
    uint64_t packets_per_pass() const { return d_manifest.pieces() + repair_packets(); }

    //! Packet \p number of a pass. Throws std::runtime_error if a file cannot be read or written.
    std::vector<uint8_t> packet(uint64_t number);

private:
    void encode_batch();

    const int d_descriptor;
    const file_manifest d_manifest;
    const repair_plan d_plan;
    const uint64_t d_groups;
    uint64_t d_encoded_groups = 0;
    scratch_file d_repair_pieces;
};

} // namespace gr::slm::dsp
