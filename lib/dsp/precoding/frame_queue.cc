// SPDX-License-Identifier: GPL-3.0-or-later

#include "frame_queue.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace gr::slm::dsp {

namespace {
//! With this many samples waiting, no thread runs dry while the caller fetches more.
constexpr size_t enough_samples = 32768;
} // namespace

frame_queue::frame_queue(const precoder_options& options,
                         int nthreads,
                         std::function<void(const std::string&)> warn)
    : d_layout(options.layout),
      d_least_pieces(nthreads + 1),
      d_warn(std::move(warn)),
      d_pool(options, nthreads)
{
}

void frame_queue::restart()
{
    for (; !d_pieces.empty(); d_pieces.pop_front()) {
        if (d_pieces.front().in_pool) {
            d_pool.finish_oldest();
        }
    }
    d_gathered.clear();
    end_frame();
    d_queued = 0;
    d_received = 0;
}

void frame_queue::start_frame(uint64_t length)
{
    end_frame();
    d_missing = length;
    d_gathering = length <= max_frame_len;
    if (!d_gathering) {
        report({ nullptr, 0, d_level, frame_fault::too_long }, d_received);
    }
}

void frame_queue::end_frame()
{
    if (!d_gathered.empty()) {
        submit(d_missing > 0 ? frame_fault::cut_short : frame_fault::none);
    }
    d_missing = 0;
    d_gathering = false;
    d_gain.reset();
}

bool frame_queue::has_room() const
{
    return d_pieces.size() < d_least_pieces || d_queued < enough_samples;
}

int frame_queue::push(const sample* in, int count)
{
    if (in_frame()) {
        count = static_cast<int>(std::min<uint64_t>(count, d_missing));
    }
    d_gathered.insert(d_gathered.end(), in, in + count);
    d_received += count;
    if (!d_gathering) {
        if (d_level) {
            d_gain.apply(d_gathered.data(), count, *d_level);
        }
        enqueue();
    }
    if (in_frame()) {
        d_missing -= count;
        if (d_missing == 0) {
            end_frame();
        }
    }
    return count;
}

int frame_queue::pop(sample* out, int room)
{
    int written = 0;
    while (written < room && !d_pieces.empty()) {
        piece& oldest = d_pieces.front();
        if (std::exchange(oldest.in_pool, false)) {
            report(d_pool.finish_oldest(), oldest.offset);
        }
        const size_t count = std::min<size_t>(room - written, oldest.samples.size() - oldest.sent);
        std::copy_n(oldest.samples.data() + oldest.sent, count, out + written);
        written += static_cast<int>(count);
        oldest.sent += count;
        d_queued -= count;
        if (oldest.sent == oldest.samples.size()) {
            oldest.samples.clear();
            if (oldest.samples.capacity() <= enough_samples ||
                d_spare_buffers.size() < d_least_pieces) {
                d_spare_buffers.push_back(std::move(oldest.samples));
            }
            d_pieces.pop_front();
        }
    }
    return written;
}

frame_queue::piece& frame_queue::enqueue()
{
    piece& added = d_pieces.emplace_back();
    added.offset = d_received - d_gathered.size();
    d_queued += d_gathered.size();
    added.samples.swap(d_gathered);
    if (!d_spare_buffers.empty()) {
        d_gathered.swap(d_spare_buffers.back());
        d_spare_buffers.pop_back();
    }
    return added;
}

void frame_queue::submit(frame_fault fault)
{
    piece& frame = enqueue();
    d_pool.submit({ frame.samples.data(), static_cast<int>(frame.samples.size()), d_level, fault });
    frame.in_pool = true;
}

void frame_queue::report(const frame_job& job, uint64_t offset)
{
    if (d_reported.insert(job.fault).second) {
        d_warn(explain_fault(job, d_layout, fmt::format("The frame at sample {}", offset)));
    }
}

} // namespace gr::slm::dsp
