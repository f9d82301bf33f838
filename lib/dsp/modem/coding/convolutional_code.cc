// SPDX-License-Identifier: GPL-3.0-or-later

#include "convolutional_code.h"

#include <cstring>

namespace gr::slm::dsp {

namespace {

//! The eight outputs of four steps, for each value of those four bits and the six before them.
using nibble_table = std::array<std::array<uint8_t, 8>, 1 << (code_memory + 4)>;

constexpr nibble_table make_nibble_table()
{
    nibble_table table{};
    // The index holds the bits in the order of the data, with the oldest as the least significant.
    for (int index = 0; index < static_cast<int>(table.size()); index++) {
        int shift_register = 0;
        for (int n = 0; n < code_memory + 4; n++) {
            shift_register = (shift_register << 1 | (index >> n & 1)) & 0x7f;
            for (int output = 0; n >= code_memory && output < 2; output++) {
                table[index][2 * (n - code_memory) + output] =
                    static_cast<uint8_t>(code_output(shift_register, output));
            }
        }
    }
    return table;
}

constexpr nibble_table nibble_outputs = make_nibble_table();

} // namespace

void convolve(const bytes& data, bytes& coded)
{
    coded.resize(16 * (data.size() + 1));
    unsigned history = 0;
    for (size_t n = 0; n <= data.size(); n++) {
        const unsigned window = history | (n < data.size() ? data[n] : 0U) << code_memory;
        std::memcpy(&coded[16 * n], nibble_outputs[window & 0x3ff].data(), 8);
        std::memcpy(&coded[16 * n + 8], nibble_outputs[window >> 4].data(), 8);
        history = window >> 8;
    }
    coded.resize(size_t{ 2 } * trellis_steps(static_cast<int>(data.size())));
}

} // namespace gr::slm::dsp
