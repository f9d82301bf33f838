// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "dsp/measuring/papr_statistics.h"

#include <gnuradio/slm/burst_meter.h>
#include <gnuradio/slm/papr_meter.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

constexpr const char* meter_doc =
    R"(Measures PAPR and its CCDF on a signal that passes through unchanged.

Each fft_len samples give one value: their peak power over their own mean power. The message
port "ccdf" sends ccdf() as a PDU of floats. The output may stay unconnected.

In a stream, only bursts are measured, and each starts a new window of fft_len samples. The
meter learns the level of the gaps as it goes, so a value comes 1024 samples late, or when the
flowgraph stops. Noise before the first burst is forgotten when that burst comes. A signal that
is turned down looks like a gap, so call reset() after changing its level.

Args:
    fft_len: the samples behind one value, from 8 to 65536.
    oversample: peaks are sought at J times the sample rate: 1, 2, 4 or 8.
    vector_input: items are OFDM symbols with no prefix, rather than samples.
    report_every: a message follows this many values; 0 for none.
    silence_db: a stream's silence lies this far below its highest short-term power so far, from
        3 to 200. None finds the threshold from the levels of the bursts and the gaps.)";

void check_stream(const complex_array& samples)
{
    if (samples.ndim() != 1) {
        refuse(samples.attr("shape"), "the shape of samples", "one-dimensional");
    }
}

py::array_t<float> array_of(const std::vector<float>& values)
{
    return py::array_t<float>(static_cast<py::ssize_t>(values.size()), values.data());
}

py::array_t<float> envelope_of(const complex_array& samples, any oversample)
{
    check_stream(samples);
    return array_of(peak_envelope(samples.data(), samples.size(), whole(oversample, "oversample")));
}

py::tuple tuple_of(const burst_meter::findings& found)
{
    return py::make_tuple(array_of(found.windows_db), found.bursts);
}

void bind_burst_meter(py::module_& module)
{
    py::class_<silence_finder>(
        module, "silence_finder", "Finds the level of the gaps in a recording, for burst_meter.")
        .def(py::init([](any silence_db) {
                 return std::make_unique<silence_finder>(optional_real(silence_db, "silence_db"));
             }),
             "silence_db"_a = py::none())
        .def(
            "push",
            [](silence_finder& finder, const complex_array& samples) {
                check_stream(samples);
                finder.push(samples.data(), samples.size());
            },
            "samples"_a,
            "Takes the next samples.")
        .def("energy", &silence_finder::energy, "The sum of all powers.")
        .def("silence_db", &silence_finder::silence_db, "As given to the constructor.")
        .def("unclear",
             &silence_finder::unclear,
             "Whether the power varies, but not between levels that can be told apart.");

    py::class_<burst_meter>(
        module, "burst_meter", "Measures the bursts of a recording that a silence_finder has seen.")
        .def(py::init([](const silence_finder& silence, any window, any oversample) {
                 return std::make_unique<burst_meter>(
                     silence, whole(window, "window"), whole(oversample, "oversample"));
             }),
             "silence"_a,
             "window"_a,
             "oversample"_a)
        .def(
            "push",
            [](burst_meter& meter, const complex_array& samples) {
                check_stream(samples);
                return tuple_of(meter.push(samples.data(), samples.size()));
            },
            "samples"_a,
            "Returns the PAPR in dB of each new window, and the start and end of each new part of "
            "a burst.")
        .def(
            "finish",
            [](burst_meter& meter) { return tuple_of(meter.finish()); },
            "Ends the recording, and returns the rest as push() does.")
        .def("samples", &burst_meter::samples, "How many samples lie in bursts.")
        .def("energy", &burst_meter::energy, "The sum of their powers.")
        .def("gap_power", &burst_meter::gap_power, "The mean power of the other samples.")
        .def("gaps_resemble_bursts",
             &burst_meter::gaps_resemble_bursts,
             "Whether the gaps have the spectrum of the bursts, and not that of white noise.")
        .def("peak", &burst_meter::peak, "The highest power, between the samples too.")
        .def("strongest",
             &burst_meter::strongest,
             "The position and the power of the strongest samples, in falling order.")
        .def("power_range",
             &burst_meter::power_range,
             "The lowest and the highest mean power of a burst.");
}

} // namespace

void bind_papr_meter(py::module_& module)
{
    sync_block_class<papr_meter>(module, "papr_meter", meter_doc)
        .def(py::init([](any fft_len,
                         any oversample,
                         bool vector_input,
                         any report_every,
                         any silence_db) {
                 return papr_meter::make(whole(fft_len, "fft_len"),
                                         whole(oversample, "oversample"),
                                         vector_input,
                                         whole(report_every, "report_every"),
                                         optional_real(silence_db, "silence_db"));
             }),
             "fft_len"_a = 64,
             "oversample"_a = 4,
             "vector_input"_a = true,
             "report_every"_a = 1000,
             "silence_db"_a = py::none())
        .def("count", &papr_meter::count, "How many values there have been.")
        .def("papr_db", &papr_meter::papr_db, "The latest value; NaN before the first.")
        .def("mean_papr_db", &papr_meter::mean_papr_db, "The mean of the values in dB.")
        .def("max_papr_db", &papr_meter::max_papr_db, "The highest value.")
        .def("papr_db_at",
             &papr_meter::papr_db_at,
             "probability"_a,
             "The PAPR that this share of the values exceeds, to 0.01 dB.")
        .def_static("levels_db", &papr_meter::levels_db, "0 to 16 dB in steps of 0.1.")
        .def("ccdf", &papr_meter::ccdf, "The share of the values above each of levels_db().")
        .def("reset", &papr_meter::reset, "Forgets all values, and a stream's levels.");

    bind_burst_meter(module);

    using dsp::papr_statistics;
    py::class_<papr_statistics>(module, "papr_statistics", "The counts of analysis.Distribution.")
        .def(py::init<std::vector<uint64_t>>())
        .def("add", py::vectorize(&papr_statistics::add))
        .def("bins", &papr_statistics::bins)
        .def("count", &papr_statistics::count)
        .def("ccdf", &papr_statistics::ccdf)
        .def("level_db", &papr_statistics::level_db);

    module.attr("envelope_margin") = envelope_margin;
    module.def("peak_envelope",
               envelope_of,
               "samples"_a,
               "oversample"_a = 4,
               "The largest power from each sample up to the next, at oversample times the sample "
               "rate. It covers all but envelope_margin samples at either end.");
}

} // namespace gr::slm::bindings
