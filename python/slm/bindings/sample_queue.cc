// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/io_signature.h>
#include <pybind11/numpy.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>

namespace gr::slm::bindings {

namespace {

/*!
 * A sink that hands its samples to a Python thread in large chunks. The scheduler would call a
 * Python block for every few thousand samples, and each call costs as much as making them.
 */
class sample_queue : public gr::sync_block
{
public:
    sample_queue()
        : gr::sync_block("sample_queue",
                         gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(0, 0, 0)),
          d_ring(capacity)
    {
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        std::unique_lock lock(d_mutex);
        d_room.wait_for(lock, longest_wait, [this] { return room() > 0; });
        const size_t count = before_wrap(d_written, std::min<size_t>(noutput_items, room()));
        gr_complex* to = &d_ring[d_written % capacity];
        lock.unlock();
        std::copy_n(static_cast<const gr_complex*>(input_items[0]), count, to);
        lock.lock();
        d_written += count;
        if (chunk_is_ready()) {
            d_ready.notify_one();
        }
        return static_cast<int>(count);
    }

    bool stop() override
    {
        const std::scoped_lock lock(d_mutex);
        d_ended = true;
        d_ready.notify_one();
        return true;
    }

    /*!
     * Returns the next samples and their number, which is 0 if none have come for a while, or no
     * value after the end of the stream. They are valid until the next call.
     */
    std::optional<std::pair<const gr_complex*, size_t>> take()
    {
        std::unique_lock lock(d_mutex);
        d_released = d_taken;
        d_room.notify_one();
        d_ready.wait_for(lock, longest_wait, [this] { return d_ended || chunk_is_ready(); });
        if (d_ended && d_taken == d_written) {
            return std::nullopt;
        }
        const size_t count =
            before_wrap(d_taken, std::min<uint64_t>(d_written - d_taken, chunk_len));
        d_taken += count;
        return std::pair(&d_ring[d_released % capacity], count);
    }

private:
    static constexpr size_t chunk_len = 65536;
    static constexpr size_t capacity = 4 * chunk_len;

    //! Neither side waits longer, so that the flowgraph can be stopped and Ctrl-C is seen.
    static constexpr std::chrono::milliseconds longest_wait{ 50 };

    //! Limits \p count samples from \p position to those before the end of the ring.
    static size_t before_wrap(uint64_t position, size_t count)
    {
        return std::min<uint64_t>(count, capacity - position % capacity);
    }

    size_t room() const { return capacity - (d_written - d_released); }
    bool chunk_is_ready() const { return d_written - d_taken >= chunk_len; }

    std::vector<gr_complex> d_ring;
    std::mutex d_mutex;
    std::condition_variable d_room;
    std::condition_variable d_ready;
    // These count samples from the start. Python is reading those from d_released up to d_taken.
    uint64_t d_released = 0;
    uint64_t d_taken = 0;
    uint64_t d_written = 0;
    bool d_ended = false;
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
