// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chain.h"
#include "symbol_modulator.h"

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::slm::dsp {

//! Engines on several threads. The output does not depend on their number.
class engine_pool
{
public:
    using batch = symbol_batch;

    //! Returns when every thread has started and is waiting for work.
    engine_pool(const candidate_table& table, const engine_options& options, int nthreads);
    ~engine_pool();

    //! Returns when the whole batch is done. The calling thread is one of the workers.
    void modulate(const batch& job);

private:
    void take_shares(symbol_modulator& worker);
    void serve(symbol_modulator& worker);
    void stop();

    size_t d_in_len;
    size_t d_out_len;
    size_t d_index_len;
    size_t d_share; //!< the fewest symbols that a thread takes at a time
    chain d_chain;
    std::vector<std::unique_ptr<symbol_modulator>> d_engines;
    std::vector<std::thread> d_threads;

    batch d_job;
    std::atomic<size_t> d_next{ 0 };
    std::mutex d_mutex;
    std::condition_variable d_wake;
    std::condition_variable d_idle;
    size_t d_invitations = 0;
    size_t d_busy = 0;
    bool d_stopping = false;
};

} // namespace gr::slm::dsp
