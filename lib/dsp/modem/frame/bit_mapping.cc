// SPDX-License-Identifier: GPL-3.0-or-later

#include "bit_mapping.h"

#include "dsp/checks.h"

namespace gr::slm::dsp {

namespace {

constexpr int gray(int n) { return n ^ (n >> 1); }

std::vector<sample> gray_points(int bits)
{
    if (bits == 1) {
        return { -1, 1 };
    }
    const int count = 1 << bits;
    const int side = 1 << bits / 2;
    const auto level = [&](int n) {
        return static_cast<float>((2 * n + 1 - side) * std::sqrt(1.5 / (count - 1)));
    };
    std::vector<sample> points(count);
    for (int n = 0; n < count; n++) {
        if (bits == 3) {
            points[gray(n)] = phasor(angle_of(n, count));
        } else {
            points[gray(n % side) + side * gray(n / side)] = { level(n % side), level(n / side) };
        }
    }
    return points;
}

} // namespace

int check_modulation(std::string_view name, int bits)
{
    if (!is_modulation(bits)) {
        refuse("{} is {}; it must be 1 (BPSK), 2 (QPSK), 3 (8-PSK), 4 (16-QAM) or 6 (64-QAM)",
               name,
               bits);
    }
    return bits;
}

const constellation& gray_constellation(int bits)
{
    static const auto constellations = [] {
        std::vector<constellation> all;
        for (int n = 0; n <= 6; n++) {
            all.push_back(is_modulation(n) ? constellation(gray_points(n)) : constellation());
        }
        return all;
    }();
    return constellations.at(bits);
}

} // namespace gr::slm::dsp
