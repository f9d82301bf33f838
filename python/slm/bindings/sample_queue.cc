// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include "common/buffer_size.h"

#include <gnuradio/io_signature.h>
#include <pybind11/numpy.h>

#include <chrono>
#include <condition_variable>
#include <mutex>

namespace gr::slm::bindings {

namespace {

/*!
 * A sink that lends its input to a Python thread in large chunks, without a copy.
 *
 * Each chunk wakes the threads on both sides, and with GNU Radio's usual buffers that costs a good
 * part of the time in which the modem makes the samples. So this block asks for a long buffer.
 */
class sample_queue : public gr::sync_block
{
public:
    sample_queue()
        : gr::sync_block("sample_queue",
                         gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(0, 0, 0))
    {
        ask_for_input_buffer(*this, buffer_len);
    }

    bool start() override
    {
        set_relative_rate(1, 1);
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        std::unique_lock lock(d_mutex);
        if (d_state == state::empty) {
            d_chunk = { static_cast<const gr_complex*>(input_items[0]), noutput_items };
            move_to(state::offered);
        }
        // Until they are consumed, the samples stay where they are from one call to the next.
        if (!d_changed.wait_for(
                lock, longest_wait, [this] { return d_state == state::returned; })) {
            return 0;
        }
        d_state = state::empty;
        return static_cast<int>(d_chunk.second);
    }

    bool stop() override
    {
        const std::scoped_lock lock(d_mutex);
        move_to(state::ended);
        return true;
    }

    /*!
     * Returns the next samples and their number, which is 0 if none have come for a while, or no
     * value after the end of the stream. They are valid until the next call.
     */
    std::optional<std::pair<const gr_complex*, size_t>> take()
    {
        std::unique_lock lock(d_mutex);
        if (d_state == state::lent) {
            move_to(state::returned);
        }
        if (!d_changed.wait_for(lock, longest_wait, [this] {
                return d_state == state::offered || d_state == state::ended;
            })) {
            return std::pair(d_chunk.first, 0);
        }
        if (d_state == state::ended) {
            return std::nullopt;
        }
        d_state = state::lent;
        return d_chunk;
    }

private:
    enum class state : uint8_t { empty, offered, lent, returned, ended };

    static constexpr long buffer_len = 1 << 18;

    //! Neither side waits longer, so that the flowgraph can be stopped and Ctrl-C is seen.
    static constexpr std::chrono::milliseconds longest_wait{ 50 };

    void move_to(state next)
    {
        d_state = next;
        d_changed.notify_all();
    }

    std::mutex d_mutex;
    std::condition_variable d_changed;
    state d_state = state::empty;
    std::pair<const gr_complex*, size_t> d_chunk;
};

py::object take(const py::object& self)
{
    auto& queue = self.cast<sample_queue&>();
    const auto chunk = [&] {
        const py::gil_scoped_release unlocked;
        return queue.take();
    }();
    if (!chunk) {
        return py::none();
    }
    return py::array_t<gr_complex>(static_cast<py::ssize_t>(chunk->second), chunk->first, self);
}

} // namespace

void bind_sample_queue(py::module_& module)
{
    sync_block_class<sample_queue>(
        module, "_sample_queue", "The sink behind gnuradio.slm.io.streams.drain.")
        .def(py::init([] { return gnuradio::make_block_sptr<sample_queue>(); }))
        .def("take", &take);
}

} // namespace gr::slm::bindings
