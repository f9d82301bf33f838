// SPDX-License-Identifier: GPL-3.0-or-later

#include "engine_pool.h"

#include "dsp/checks.h"
#include "group_estimator.h"

#include <algorithm>

namespace gr::slm::dsp {

engine_pool::engine_pool(const candidate_table& table, const engine_options& options, int nthreads)
    : d_in_len(table.fft_len()),
      d_out_len(options.format.samples(table.fft_len())),
      d_index_len(table.index_len()),
      d_share(round_up(ceil_div(2048, table.fft_len()),
                       group_estimator::suits(table) ? max_group_size : 1)),
      d_chain(table, options.format)
{
    check_range("nthreads", nthreads, 1, max_threads);
    check_memory(nthreads * symbol_modulator::bytes_needed(table, options.format.oversample),
                 fmt::format("nthreads {} with fft_len {}, {} candidates and oversample {}",
                             nthreads,
                             table.fft_len(),
                             table.num_candidates(),
                             options.format.oversample),
                 "use fewer threads");
    for (int n = 0; n < nthreads; n++) {
        d_engines.push_back(symbol_modulator::make(table, options));
    }
    d_busy = nthreads - 1; // A thread counts as busy until it has started.
    try {
        for (int n = 1; n < nthreads; n++) {
            d_threads.emplace_back([this, n] { serve(*d_engines[n]); });
        }
    } catch (...) {
        stop();
        throw;
    }
    // Starting a thread takes time and may allocate memory, which the first batch should not see.
    std::unique_lock lock(d_mutex);
    d_idle.wait(lock, [this] { return d_busy == 0; });
}

engine_pool::~engine_pool() { stop(); }

void engine_pool::stop()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_stopping = true;
    }
    d_wake.notify_all();
    for (std::thread& thread : d_threads) {
        thread.join();
    }
}

void engine_pool::modulate(const batch& job)
{
    if (d_threads.empty() || job.count <= d_share) {
        d_engines[0]->modulate(job);
        return;
    }
    d_job = job;
    d_next = 0;
    std::unique_lock lock(d_mutex);
    d_invitations = d_threads.size();
    lock.unlock();
    d_wake.notify_all();

    take_shares(*d_engines[0]);

    lock.lock();
    d_invitations = 0; // a thread that has not woken yet is no longer needed
    d_idle.wait(lock, [this] { return d_busy == 0; });

    // No thread knew the symbol before its share, and every share starts at one of these.
    for (size_t first = 0; first < job.count; first += d_share) {
        d_chain.link(job, first, 1);
    }
}

void engine_pool::take_shares(symbol_modulator& worker)
{
    const batch job = d_job;
    for (size_t taken = d_next; taken < job.count; taken = d_next) {
        // Long runs keep each thread on memory pages of its own, and short ones at the end let the
        // threads finish together. A multiple of d_share leaves no group of symbols partly filled.
        const size_t even_share = (job.count - taken) / (2 * d_engines.size() - 1);
        const size_t share = std::max<size_t>(1, even_share / d_share) * d_share;
        const size_t first = d_next.fetch_add(share);
        if (first < job.count) {
            worker.modulate(
                { job.symbols + first * d_in_len,
                  std::min(share, job.count - first),
                  job.active,
                  job.samples + first * d_out_len,
                  job.choices + first,
                  0,
                  job.shifts ? job.shifts + first * d_index_len : nullptr,
                  first > 0 ? job.symbols + (first - 1) * d_in_len : job.symbol_before });
        }
    }
}

void engine_pool::serve(symbol_modulator& worker)
{
    std::unique_lock lock(d_mutex);
    while (true) {
        d_busy--;
        d_idle.notify_one();
        d_wake.wait(lock, [this] { return d_stopping || d_invitations > 0; });
        if (d_stopping) {
            return;
        }
        d_invitations--;
        d_busy++;
        lock.unlock();
        take_shares(worker);
        lock.lock();
    }
}

} // namespace gr::slm::dsp
