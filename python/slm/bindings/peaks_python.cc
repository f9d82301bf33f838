// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "dsp/peaks/level_search.h"

#include <gnuradio/slm/cancel_peaks.h>
#include <gnuradio/slm/peak_canceller.h>

#include <pybind11/functional.h>

#include <mutex>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

constexpr const char* block_doc =
    R"(Holds the magnitude of any complex signal to a level, by peak cancellation.

It interpolates the signal four times, and subtracts a pulse of the signal's own bandwidth at
each peak above the level. The receiver needs no change. The output has the length and
alignment of the input, and tags stay on their samples.

The block holds back about a thousand samples, and more with bands. It releases them at the
end of a burst, which a length tag or a tx_eob tag marks, and at the end of the stream.

Args:
    level: the highest magnitude to let through (not in dB).
    bandwidth: the share of the sample rate that the signal occupies, centred on 0 Hz.
    len_tag_key: the key of a tag that gives the length of each burst; "" for none.
    bands: (low, high) pairs as shares of the sample rate, from -0.5 to 0.5. If given, they
        take the place of bandwidth, and the distortion stays inside them.)";

constexpr const char* stream_doc =
    R"(What peak_canceller does, for a signal that arrives in chunks outside a flowgraph.

The results of every push() and of the final flush() together equal cancel_peaks() of the
whole signal, wherever it is cut. The arguments are those of peak_canceller.)";

constexpr const char* function_doc =
    R"(Returns what peak_canceller makes of a one-dimensional array, taken as one burst.

Args:
    samples: the signal; the result is complex64 and has its length.
    level: the highest magnitude to let through (not in dB).
    bandwidth: the share of the sample rate that the signal occupies, centred on 0 Hz.
    bands: (low, high) pairs as shares of the sample rate, from -0.5 to 0.5. If given, they
        take the place of bandwidth, and the distortion stays inside them.)";

complex_array signal_from(py::handle samples)
{
    const auto given = py::array::ensure(samples);
    if (!given || std::string_view("biufc").find(given.dtype().kind()) == std::string_view::npos) {
        refuse(samples, "samples", "a one-dimensional array of numbers");
    }
    if (given.ndim() != 1) {
        refuse(given.attr("shape"), "the shape of samples", "one-dimensional");
    }
    return given;
}

band_list bands_from(py::handle bands)
{
    const auto band_from = [](py::handle band, const std::string& name) {
        constexpr const char* wanted = "a (low, high) pair: bands is a list such as [(-0.2, 0.1)]";
        const std::vector<double> edges = list_of(band, name, real, wanted);
        if (edges.size() != 2) {
            refuse(band, name, wanted);
        }
        return std::pair(edges[0], edges[1]);
    };
    return bands.is_none() ? band_list() : list_of(bands, "bands", band_from, "a list of pairs");
}

//! With bands, the bandwidth may be left out.
double bandwidth_from(py::handle bandwidth, const band_list& bands)
{
    if (bandwidth.is_none() && bands.empty()) {
        refuse(
            bandwidth, "bandwidth", "the occupied share of the sample rate, unless bands is given");
    }
    return bandwidth.is_none() ? 1 : real(bandwidth, "bandwidth");
}

//! Its work runs without Python's global lock, so it needs a lock of its own.
class shared_canceller
{
public:
    shared_canceller(any level, any bandwidth, const band_list& bands)
        : d_canceller(real(level, "level"), bandwidth_from(bandwidth, bands), bands)
    {
    }

    py::array feed(const complex_array& samples, bool ends)
    {
        const auto lock = acquire();
        py::array_t<gr_complex> out(static_cast<py::ssize_t>(d_canceller.held()) + samples.size());
        gr_complex* const first = out.mutable_data();
        size_t count = 0;
        {
            const py::gil_scoped_release unlocked;
            count = d_canceller.push(samples.data(), samples.size(), first);
            count += ends ? d_canceller.flush(first + count) : 0;
        }
        return py::array_t<gr_complex>(static_cast<py::ssize_t>(count), first, out);
    }

    double level() { return acquire(), d_canceller.level(); }
    void set_level(double level) { acquire(), d_canceller.set_level(level); }
    double evm_db() { return acquire(), d_canceller.evm_db(); }
    uint64_t peaks() { return acquire(), d_canceller.peaks(); }
    void reset_statistics() { acquire(), d_canceller.reset_statistics(); }

private:
    std::unique_lock<std::mutex> acquire()
    {
        const py::gil_scoped_release unlocked;
        return std::unique_lock(d_mutex);
    }

    std::mutex d_mutex;
    stream_canceller d_canceller;
};

template <class Class>
void bind_controls(Class& bound)
{
    using canceller = typename Class::type;
    bound.def("level", &canceller::level, "The highest magnitude that it lets through.")
        .def(
            "set_level",
            [](canceller& self, any level) { self.set_level(real(level, "level")); },
            "level"_a,
            "Sets the level for the samples that have not been processed yet.")
        .def("evm_db",
             &canceller::evm_db,
             "The error vector magnitude added so far, in dB; -inf if nothing has changed.")
        .def("peaks", &canceller::peaks, "The number of peaks cancelled so far.")
        .def("reset_statistics",
             &canceller::reset_statistics,
             "Starts evm_db() and peaks() afresh.");
}

} // namespace

void bind_peaks(py::module_& module)
{
    py::class_<peak_canceller, gr::block, gr::basic_block, peak_canceller::sptr> block(
        module, "peak_canceller", block_doc);
    block.def(py::init([](any level, any bandwidth, any len_tag_key, any given) {
                  const band_list bands = bands_from(given);
                  return peak_canceller::make(
                      real(level, "level"),
                      bandwidth_from(bandwidth, bands),
                      cast_or_refuse<std::string>(len_tag_key, "len_tag_key", "a string"),
                      bands);
              }),
              "level"_a,
              "bandwidth"_a = py::none(),
              "len_tag_key"_a = "",
              "bands"_a = py::list());
    bind_controls(block);

    py::class_<shared_canceller> stream(module, "stream_canceller", stream_doc);
    stream
        .def(py::init([](any level, any bandwidth, any bands) {
                 return std::make_unique<shared_canceller>(level, bandwidth, bands_from(bands));
             }),
             "level"_a,
             "bandwidth"_a = py::none(),
             "bands"_a = py::list())
        .def(
            "push",
            [](shared_canceller& self, any samples) {
                return self.feed(signal_from(samples), false);
            },
            "samples"_a,
            "Takes more samples, and returns those that are final. They lag behind the input.")
        .def(
            "flush",
            [](shared_canceller& self) { return self.feed(complex_array(0), true); },
            "Returns the remaining samples. The next push() starts a new burst.");
    bind_controls(stream);

    module.def(
        "cancel_peaks",
        [](any samples, any level, any bandwidth, any bands) {
            return shared_canceller(level, bandwidth, bands_from(bands))
                .feed(signal_from(samples), true);
        },
        "samples"_a,
        "level"_a,
        "bandwidth"_a = py::none(),
        "bands"_a = py::list(),
        function_doc);
    module.def(
        "level_for_evm",
        [](any samples, any evm_db, any bandwidth, any given) {
            const band_list bands = bands_from(given);
            const complex_array signal = signal_from(samples);
            return level_for_evm({ signal.data(), signal.data() + signal.size() },
                                 real(evm_db, "evm_db"),
                                 bandwidth_from(bandwidth, bands),
                                 bands);
        },
        "samples"_a,
        "evm_db"_a,
        "bandwidth"_a = py::none(),
        "bands"_a = py::list(),
        "The lowest level at which cancel_peaks() adds no more than evm_db to these samples.");
    module.def("lowest_level", &dsp::lowest_level, "The search behind level_for_evm().");
}

} // namespace gr::slm::bindings
