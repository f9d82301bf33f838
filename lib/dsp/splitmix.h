// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::slm::dsp {

/*!
 * Steele, Lea and Flood's SplitMix64 generator.
 *
 * Candidate tables and the scrambler are drawn from it, so its output is part of the on-air format.
 * The standard library's distributions differ between vendors.
 */
class splitmix
{
public:
    explicit splitmix(uint64_t seed) : d_state(seed) {}

    uint64_t next()
    {
        uint64_t z = d_state += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }

    //! A value from 0 to \p count - 1.
    int below(int count)
    {
        return static_cast<int>(((next() >> 32) * static_cast<uint64_t>(count)) >> 32);
    }

private:
    uint64_t d_state;
};

} // namespace gr::slm::dsp
