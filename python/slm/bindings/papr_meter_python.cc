// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/papr_meter.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

constexpr const char* meter_doc =
    R"(Measures PAPR and its CCDF on a signal that passes through unchanged.

Each fft_len samples give one value: their peak power over their own mean power. The message
port "ccdf" sends ccdf() as a PDU of floats. The output may stay unconnected.

Args:
    fft_len: the samples behind one value, from 8 to 65536.
    oversample: peaks are sought at J times the sample rate: 1, 2, 4 or 8.
    vector_input: items are OFDM symbols with no prefix, rather than samples.
    report_every: a message follows this many values; 0 for none.)";

py::array_t<float> envelope_of(const complex_array& samples, any oversample)
{
    if (samples.ndim() != 1) {
        refuse(samples.attr("shape"), "the shape of samples", "one-dimensional");
    }
    const std::vector<float> powers =
        peak_envelope(samples.data(), samples.size(), whole(oversample, "oversample"));
    return py::array_t<float>(static_cast<py::ssize_t>(powers.size()), powers.data());
}

} // namespace

void bind_papr_meter(py::module_& module)
{
    sync_block_class<papr_meter>(module, "papr_meter", meter_doc)
        .def(py::init([](any fft_len, any oversample, bool vector_input, any report_every) {
                 return papr_meter::make(whole(fft_len, "fft_len"),
                                         whole(oversample, "oversample"),
                                         vector_input,
                                         whole(report_every, "report_every"));
             }),
             "fft_len"_a = 64,
             "oversample"_a = 4,
             "vector_input"_a = true,
             "report_every"_a = 1000)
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
        .def("reset", &papr_meter::reset, "Forgets all values.");

    module.attr("envelope_margin") = envelope_margin;
    module.def("peak_envelope",
               envelope_of,
               "samples"_a,
               "oversample"_a = 4,
               "The largest power from each sample up to the next, at oversample times the sample "
               "rate. It covers all but envelope_margin samples at either end.");
}

} // namespace gr::slm::bindings
