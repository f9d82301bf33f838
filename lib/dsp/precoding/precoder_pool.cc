// SPDX-License-Identifier: GPL-3.0-or-later

#include "precoder_pool.h"

#include "dsp/checks.h"

#include <set>

namespace gr::slm::dsp {

precoder_pool::precoder_pool(const precoder_options& options, int nthreads)
{
    for (int n = check_range("nthreads", nthreads, 1, max_threads); n > 0; n--) {
        d_workers.emplace_back(options);
    }
    try {
        for (int n = 1; n < nthreads; n++) {
            d_threads.emplace_back([this, n] { serve(d_workers[n]); });
        }
    } catch (...) {
        stop();
        throw;
    }
}

precoder_pool::~precoder_pool() { stop(); }

void precoder_pool::stop()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_stopping = true;
    }
    d_submitted.notify_all();
    for (std::thread& thread : d_threads) {
        thread.join();
    }
}

void precoder_pool::submit(const frame_job& job)
{
    {
        const std::scoped_lock lock(d_mutex);
        d_entries.push_back({ job, false, nullptr });
    }
    d_submitted.notify_one();
}

frame_job precoder_pool::finish_oldest()
{
    std::unique_lock lock(d_mutex);
    while (!d_entries.front().done) {
        if (d_started < d_entries.size()) {
            do_next(d_workers[0], lock);
        } else {
            d_finished.wait(lock);
        }
    }
    const entry oldest = d_entries.front();
    d_entries.pop_front();
    d_started--;
    if (oldest.error) {
        std::rethrow_exception(oldest.error);
    }
    return oldest.job;
}

void precoder_pool::do_next(precoder& worker, std::unique_lock<std::mutex>& lock)
{
    entry& next = d_entries[d_started++];
    lock.unlock();
    try {
        worker.process(next.job);
    } catch (...) {
        next.error = std::current_exception();
    }
    lock.lock();
    next.done = true;
    d_finished.notify_one();
}

void precoder_pool::serve(precoder& worker)
{
    std::unique_lock lock(d_mutex);
    while (true) {
        d_submitted.wait(lock, [this] { return d_stopping || d_started < d_entries.size(); });
        if (d_stopping) {
            return;
        }
        do_next(worker, lock);
    }
}

std::vector<std::string> precode_rows(sample* samples,
                                      size_t rows,
                                      size_t length,
                                      const precoder_options& options,
                                      std::optional<double> level,
                                      int nthreads)
{
    check_peak_level(level);
    check_range<size_t>("the length of a frame", length, 0, INT32_MAX / 2);
    precoder_pool pool(options, nthreads);
    for (size_t row = 0; row < rows; row++) {
        pool.submit({ samples + row * length, static_cast<int>(length), level, frame_fault::none });
    }
    std::vector<std::string> warnings;
    std::set<frame_fault> reported{ frame_fault::none };
    for (size_t row = 0; row < rows; row++) {
        const frame_job job = pool.finish_oldest();
        if (reported.insert(job.fault).second) {
            warnings.push_back(
                explain_fault(job,
                              options.layout,
                              rows == 1 ? "The frame" : fmt::format("The frame in row {}", row)));
        }
    }
    return warnings;
}

} // namespace gr::slm::dsp
