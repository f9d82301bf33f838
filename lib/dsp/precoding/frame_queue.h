// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "precoder_pool.h"

#include <functional>
#include <set>

namespace gr::slm::dsp {

/*!
 * Gathers the frames of a stream, has them precoded, and returns the stream in its order.
 *
 * Samples outside frames, and frames that are too long to gather, pass straight through.
 */
class frame_queue
{
public:
    //! \p warn is called from pop() or start_frame(), once for each kind of fault.
    frame_queue(const precoder_options& options,
                int nthreads,
                std::function<void(const std::string&)> warn);

    //! Drops all that is held, and counts the samples afresh.
    void restart();

    void set_level(std::optional<double> level) { d_level = level; }

    //! Makes the next \p length samples a frame, which cuts short any that is not whole.
    void start_frame(uint64_t length);
    void end_frame();
    bool in_frame() const { return d_missing > 0; }

    //! Whether the threads could use more frames.
    bool has_room() const;

    //! Takes up to \p count samples, but none beyond the end of a frame, and returns their number.
    int push(const sample* in, int count);

    bool has_output() const { return !d_pieces.empty(); }

    //! Writes up to \p room samples, waiting for whole frames to be done, and returns their number.
    int pop(sample* out, int room);

private:
    struct piece {
        std::vector<sample> samples;
        uint64_t offset = 0;
        bool in_pool = false;
        size_t sent = 0;
    };

    piece& enqueue();
    void submit(frame_fault fault);
    void report(const frame_job& job, uint64_t offset);

    symbol_layout d_layout;
    size_t d_least_pieces;
    std::function<void(const std::string&)> d_warn;
    std::set<frame_fault> d_reported{ frame_fault::none };
    std::optional<double> d_level;
    falling_gain d_gain;

    uint64_t d_received = 0;
    uint64_t d_missing = 0; //!< from the present frame
    bool d_gathering = false;
    std::vector<sample> d_gathered;
    std::deque<piece> d_pieces;
    size_t d_queued = 0; //!< the samples in the pieces
    std::vector<std::vector<sample>> d_spare_buffers;
    precoder_pool d_pool; //!< last, as its threads must stop before the pieces are freed
};

} // namespace gr::slm::dsp
