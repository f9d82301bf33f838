// SPDX-License-Identifier: GPL-3.0-or-later

#include "reference.h"

#include <hwy/highway.h>

#include <algorithm>
#include <iostream>
#include <set>

namespace reference {

namespace {
constexpr double turn = 2 * M_PI;
}

signal inverse_dft(const signal& x)
{
    const size_t size = x.size();
    if (size == 1) {
        return x;
    }
    size_t radix = 2;
    while (size % radix != 0) {
        radix++;
    }
    signal result(size);
    for (size_t r = 0; r < radix; r++) {
        signal part;
        for (size_t k = r; k < size; k += radix) {
            part.push_back(x[k]);
        }
        part = inverse_dft(part);
        const exact step =
            std::polar(1.0, turn * static_cast<double>(r) / static_cast<double>(size));
        exact twiddle = 1;
        for (size_t n = 0; n < size; n++, twiddle *= step) {
            result[n] += part[n % part.size()] * twiddle;
        }
    }
    return result;
}

exact rotation(const candidate_table& table, int j, int bin)
{
    if (table.is_fixed(bin)) {
        return 1;
    }
    const int m = bin % table.subblocks();
    return std::polar(1.0,
                      turn * (bin - m) * table.shift(j, m) / table.fft_len() + table.phase(j, m));
}

signal candidate(const candidate_table& table,
                 int j,
                 const std::vector<sample>& symbol,
                 int oversample,
                 bool shift)
{
    const int size = table.fft_len();
    signal padded(symbol.size() * oversample);
    for (int k = 0; k < size; k++) {
        const exact carrier = symbol[shift ? (k + size / 2) % size : k];
        padded[2 * k < size ? k : k + (oversample - 1) * size] = carrier * rotation(table, j, k);
    }
    return inverse_dft(padded);
}

double peak(const signal& x)
{
    double highest = 0;
    for (const exact value : x) {
        highest = std::max(highest, std::abs(value));
    }
    return highest;
}

double papr(const signal& x)
{
    double energy = 0;
    for (const exact value : x) {
        energy += std::norm(value);
    }
    return std::pow(peak(x), 2) * static_cast<double>(x.size()) / energy;
}

double largest_error(const sample* got, const signal& wanted, int step)
{
    double largest = 0;
    for (size_t n = 0; n < wanted.size(); n += step) {
        const double error = std::abs(exact(*got++) - wanted[n]);
        largest = std::isnan(error) ? INFINITY : std::max(largest, error);
    }
    return largest;
}

std::vector<sample> random_qam(int count, splitmix& random)
{
    const auto level = [&] { return static_cast<float>(2 * random.below(4) - 3); };
    std::vector<sample> values(count);
    std::generate(values.begin(), values.end(), [&] { return sample{ level(), level() }; });
    return values;
}

sample gaussian(splitmix& random, double power)
{
    constexpr int steps = 1 << 30;
    const double radius = std::sqrt(-power * std::log((random.below(steps) + 1.0) / steps));
    return sample(std::polar(radius, turn * random.below(steps) / steps));
}

void on_every_target(const std::function<void()>& test)
{
    static std::set<int64_t> announced;
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        if (announced.insert(target).second) {
            std::cout << "[" << hwy::TargetName(target) << "]" << std::flush;
        }
        hwy::SetSupportedTargetsForTest(target);
        try {
            test();
        } catch (const CppUnit::Exception& failure) {
            hwy::SetSupportedTargetsForTest(0);
            CppUnit::Message message = failure.message();
            message.addDetail(hwy::TargetName(target));
            throw CppUnit::Exception(message, failure.sourceLine());
        }
    }
    hwy::SetSupportedTargetsForTest(0);
}

} // namespace reference
