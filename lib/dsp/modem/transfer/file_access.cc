// SPDX-License-Identifier: GPL-3.0-or-later

#include "file_access.h"

#include <unistd.h>

#include <cstdlib>
#include <string>
#include <system_error>

namespace gr::slm::dsp {

static_assert(sizeof(off_t) == sizeof(uint64_t), "a 32-bit build needs _FILE_OFFSET_BITS=64");

namespace {

std::string scratch_folder()
{
    const char* folder = std::getenv("TMPDIR");
    return folder != nullptr && *folder != 0 ? folder : "/var/tmp"; // /tmp is often in memory
}

[[noreturn]] void fail_to_write(int cause)
{
    throw std::system_error(cause,
                            std::generic_category(),
                            "its repair pieces need a temporary file in " + scratch_folder() +
                                ", or another folder that TMPDIR names");
}

} // namespace

void read_at(int descriptor, uint64_t offset, uint8_t* out, size_t length)
{
    const ssize_t count = pread(descriptor, out, length, static_cast<off_t>(offset));
    if (count != static_cast<ssize_t>(length)) {
        throw std::runtime_error(count < 0 ? std::generic_category().message(errno)
                                           : "it became shorter while it was in use");
    }
}

scratch_file::~scratch_file()
{
    if (d_descriptor >= 0) {
        close(d_descriptor);
    }
}

void scratch_file::write_at(uint64_t offset, const uint8_t* bytes, size_t length)
{
    if (d_descriptor < 0) {
        std::string name = scratch_folder() + "/gr_slm-XXXXXX";
        d_descriptor = mkstemp(name.data());
        if (d_descriptor < 0) {
            fail_to_write(errno);
        }
        unlink(name.c_str());
    }
    for (size_t done = 0; done < length;) {
        const ssize_t count =
            pwrite(d_descriptor, bytes + done, length - done, static_cast<off_t>(offset + done));
        if (count < 0) {
            fail_to_write(errno);
        }
        done += count;
    }
}

} // namespace gr::slm::dsp
