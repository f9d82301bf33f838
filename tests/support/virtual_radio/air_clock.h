// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>
#include <deque>
#include <mutex>
#include <optional>
#include <thread>

//! Tells when the samples in a transmitter's queue leave, and holds its reports until they are due.
class air_clock
{
public:
    using seconds = std::chrono::duration<double>;

    struct event {
        int status;
        long long time_ns; //!< on the radio's clock, or -1 for none
    };

    void add(seconds length)
    {
        const std::scoped_lock lock(d_mutex);
        d_busy_until = std::max(d_busy_until, now()) + length;
    }

    seconds backlog() const
    {
        const std::scoped_lock lock(d_mutex);
        return std::max(d_busy_until - now(), seconds(0));
    }

    //! Returns whether the backlog has fallen to \p most within \p timeout.
    bool wait_for_backlog(seconds most, seconds timeout) const
    {
        const seconds excess = backlog() - most;
        std::this_thread::sleep_for(std::min(excess, timeout));
        return excess <= timeout;
    }

    //! The report is due when everything that was added before it has left.
    void report(event happened)
    {
        const std::scoped_lock lock(d_mutex);
        d_reports.emplace_back(d_busy_until, happened);
    }

    std::optional<event> next_report(seconds timeout)
    {
        const seconds end = now() + timeout;
        for (; now() < end; std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
            const std::scoped_lock lock(d_mutex);
            if (!d_reports.empty() && d_reports.front().first <= now()) {
                const event due = d_reports.front().second;
                d_reports.pop_front();
                return due;
            }
        }
        return std::nullopt;
    }

private:
    static seconds now() { return std::chrono::steady_clock::now().time_since_epoch(); }

    mutable std::mutex d_mutex;
    seconds d_busy_until{ 0 };
    std::deque<std::pair<seconds, event>> d_reports;
};
