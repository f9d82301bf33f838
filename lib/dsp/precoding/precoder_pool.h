// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "precoder.h"

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <thread>

namespace gr::slm::dsp {

/*!
 * Precoders on several threads, which return frames in the order in which they came.
 *
 * One thread calls all methods, and is one of the workers while it waits in finish_oldest().
 */
class precoder_pool
{
public:
    precoder_pool(const precoder_options& options, int nthreads);
    ~precoder_pool();

    //! The samples of \p job must stay where they are until it has been returned.
    void submit(const frame_job& job);

    //! Returns the oldest job when it is done.
    frame_job finish_oldest();

private:
    struct entry {
        frame_job job;
        bool done = false;
        std::exception_ptr error;
    };

    void do_next(precoder& worker, std::unique_lock<std::mutex>& lock);
    void serve(precoder& worker);
    void stop();

    std::deque<precoder> d_workers;
    std::vector<std::thread> d_threads;
    std::mutex d_mutex;
    std::condition_variable d_submitted;
    std::condition_variable d_finished;
    std::deque<entry> d_entries;
    size_t d_started = 0; //!< so many of the entries have been taken by a worker
    bool d_stopping = false;
};

//! Precodes \p rows frames of \p length samples in place. Returns a warning for each kind of fault.
std::vector<std::string> precode_rows(sample* samples,
                                      size_t rows,
                                      size_t length,
                                      const precoder_options& options,
                                      std::optional<double> level,
                                      int nthreads);

} // namespace gr::slm::dsp
