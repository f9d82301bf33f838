// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <stdexcept>
#include <string_view>

namespace gr::slm::dsp {

constexpr int min_fft_len = 8;
constexpr int max_fft_len = 65536;
constexpr int max_candidates = 1024;
constexpr int max_threads = 64;

//! The most that one candidate set or one block may allocate.
constexpr int64_t max_bytes = int64_t{ 512 } << 20;

template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> message, Args&&... args)
{
    throw std::invalid_argument(fmt::format(message, std::forward<Args>(args)...));
}

//! Refuses a value outside [low, high], or NaN.
template <class T>
T check_range(std::string_view name, T value, T low, T high)
{
    if (!(value >= low && value <= high)) {
        refuse("{} is {}; it must be from {} to {}", name, value, low, high);
    }
    return value;
}

//! Refuses a negative value.
inline int check_count(std::string_view name, int value)
{
    if (value < 0) {
        refuse("{} is {}; it must be 0 or more", name, value);
    }
    return value;
}

inline int check_oversample(int oversample)
{
    if (oversample != 1 && oversample != 2 && oversample != 4 && oversample != 8) {
        refuse("oversample is {}; it must be 1, 2, 4 or 8", oversample);
    }
    return oversample;
}

//! Refuses an allocation above max_bytes. \p cause names the arguments behind it.
inline void check_memory(int64_t bytes, std::string_view cause, std::string_view remedy)
{
    if (bytes > max_bytes) {
        refuse("{} would need {} MiB, and the limit is {} MiB; {}",
               cause,
               (bytes + (1 << 20) - 1) >> 20,
               max_bytes >> 20,
               remedy);
    }
}

} // namespace gr::slm::dsp
