// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Times contenders against each other on one core. turns.py does the same for flowgraphs.

#include <algorithm>
#include <chrono>
#include <ctime>
#include <functional>
#include <vector>

namespace gr::slm::bench {

using job = std::function<void()>;

inline double median(std::vector<double> values)
{
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

inline double thread_cpu_ns()
{
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e9 * static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec);
}

//! The nanoseconds that one call of \p contender takes with warm caches, after \p refresh.
inline double time_turn(const job& contender, const job& refresh)
{
    contender(); // This takes the caches back from the contender before.
    refresh();
    // The wall clock includes any time given to other programs, and the CPU clock includes its own
    // system calls. Both can only be too high, so the lower one counts.
    const double cpu_start = thread_cpu_ns();
    const auto start = std::chrono::steady_clock::now();
    contender();
    const std::chrono::duration<double, std::nano> wall = std::chrono::steady_clock::now() - start;
    return std::min(wall.count(), thread_cpu_ns() - cpu_start);
}

/*!
 * Calls the contenders in turn for about \p seconds, and returns the nanoseconds of one call of
 * each. A call should last a few milliseconds at most. \p refresh runs untimed before each timed
 * call, and should draw a new input, because a branch predictor learns one that repeats.
 *
 * A shared host's speed can jump at any time, but seldom within one round. So only the first
 * contender, the baseline, gets the median of its own times. Each of the others gets that times the
 * median of its ratios to the baseline in the same round.
 */
inline std::vector<double>
take_turns(const std::vector<job>& contenders, double seconds, const job& refresh)
{
    constexpr size_t fewest_rounds = 5;
    std::vector<std::vector<double>> rounds(contenders.size());
    const auto end = std::chrono::steady_clock::now() + std::chrono::duration<double>(seconds);
    while (rounds[0].size() < fewest_rounds || std::chrono::steady_clock::now() < end) {
        rounds[0].push_back(time_turn(contenders[0], refresh));
        for (size_t n = 1; n < contenders.size(); n++) {
            rounds[n].push_back(time_turn(contenders[n], refresh) / rounds[0].back());
        }
    }
    std::vector<double> times{ median(rounds[0]) };
    for (size_t n = 1; n < contenders.size(); n++) {
        times.push_back(times[0] * median(rounds[n]));
    }
    return times;
}

} // namespace gr::slm::bench
