// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>

//! \file Reading and writing at an offset. A failure throws a std::runtime_error with the reason.

namespace gr::slm::dsp {

void read_at(int descriptor, uint64_t offset, uint8_t* out, size_t length);

//! Reads for file_assembler::restore() from the open file of each series.
struct series_reader {
    std::map<uint8_t, int> descriptors;

    void operator()(uint8_t series, uint64_t offset, uint8_t* out, size_t length) const
    {
        read_at(descriptors.at(series), offset, out, length);
    }
};

//! A file without a name in the folder TMPDIR. The first write creates it.
class scratch_file
{
public:
    scratch_file() = default;
    scratch_file(const scratch_file&) = delete;
    scratch_file& operator=(const scratch_file&) = delete;
    ~scratch_file();

    void write_at(uint64_t offset, const uint8_t* bytes, size_t length);
    int descriptor() const { return d_descriptor; }

private:
    int d_descriptor = -1;
};

} // namespace gr::slm::dsp
