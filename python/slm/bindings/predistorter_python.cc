// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/predistorter.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

constexpr const char* predistorter_doc =
    R"(Undoes an amplifier's compression and phase shift in advance, from a table of its curves.

It goes last before the radio. An input of magnitude 1 asks for the highest output that the
amplifier reaches within full scale and the table. Higher inputs are limited, and NaN and Inf
count as zero. The output never exceeds magnitude 1. The correction has no memory.

    table = slm.analysis.read_amplifier("table.csv")
    block = slm.predistorter(*table.columns, interpolation=4)

The correction is several times as wide as the signal. So give a signal that fills its sample
rate an interpolation of 4, and run the radio at four times the rate. A burst of n samples then
becomes 4n with no delay, and its length tag is scaled. The block holds back up to 64 samples
until a length tag, a tx_eob tag or the end of the stream ends the burst.

Args:
    input_db: the amplifier's input levels, in dB or dBm.
    output_db: its output level for each of them.
    phase_deg: its phase shift for each of them, in degrees; empty for none.
    full_scale_db: the table's input for a sample of magnitude 1. That is 0 in a table from
        gr_slm amplifier.
    interpolation: the output's sample rate over the input's, from 1 to 16.
    len_tag_key: the key of a tag that gives the length of each burst; "" for none.)";

constexpr const char* predistort_doc =
    R"(Returns what predistorter makes of an array that is oversampled already.

The signal should fill at most a third of its sample rate. A magnitude of 1 asks for the highest
output that the amplifier reaches within full scale and the table. Higher magnitudes are
limited, and NaN and Inf count as zero.

Args:
    samples: the signal; the result is complex64 and has its shape.
    input_db: the amplifier's input levels, in dB or dBm.
    output_db: its output level for each of them.
    phase_deg: its phase shift for each of them, in degrees; empty for none.
    full_scale_db: the table's input for a sample of magnitude 1.)";

struct table_columns {
    table_columns(any input, any output, any phase)
        : input_db(list_of(input, "input_db", real, "the table's column of input levels")),
          output_db(list_of(output, "output_db", real)),
          phase_deg(phase.is_none() ? std::vector<double>() : list_of(phase, "phase_deg", real))
    {
    }

    std::vector<double> input_db;
    std::vector<double> output_db;
    std::vector<double> phase_deg;
};

py::array predistort_array(any samples, any input_db, any output_db, any phase_deg, any full_scale)
{
    const auto given = py::array::ensure(samples);
    if (!given || std::string_view("biufc").find(given.dtype().kind()) == std::string_view::npos) {
        refuse(samples, "samples", "an array of numbers");
    }
    const complex_array in = given;
    const table_columns table(input_db, output_db, phase_deg);
    const double full_scale_db = real(full_scale, "full_scale_db");
    std::vector<gr_complex> values(in.data(), in.data() + in.size());
    {
        const py::gil_scoped_release unlocked;
        values =
            predistort(values, table.input_db, table.output_db, table.phase_deg, full_scale_db);
    }
    return complex_array(std::vector(in.shape(), in.shape() + in.ndim()), values.data());
}

} // namespace

void bind_predistorter(py::module_& module)
{
    py::class_<predistorter, gr::block, gr::basic_block, predistorter::sptr>(
        module, "predistorter", predistorter_doc)
        .def(py::init([](any input_db,
                         any output_db,
                         any phase_deg,
                         any full_scale_db,
                         any interpolation,
                         any len_tag_key) {
                 const table_columns table(input_db, output_db, phase_deg);
                 return predistorter::make(
                     table.input_db,
                     table.output_db,
                     table.phase_deg,
                     real(full_scale_db, "full_scale_db"),
                     whole(interpolation, "interpolation"),
                     cast_or_refuse<std::string>(len_tag_key, "len_tag_key", "a string"));
             }),
             "input_db"_a,
             "output_db"_a,
             "phase_deg"_a = py::list(),
             "full_scale_db"_a = predistorter::default_full_scale_db,
             "interpolation"_a = predistorter::default_interpolation,
             "len_tag_key"_a = predistorter::default_len_tag_key)
        .def("taps",
             &predistorter::taps,
             "The interpolation filter at the output's rate, as a Rational Resampler takes it.");
    module.def("predistort",
               &predistort_array,
               "samples"_a,
               "input_db"_a,
               "output_db"_a,
               "phase_deg"_a = py::list(),
               "full_scale_db"_a = predistorter::default_full_scale_db,
               predistort_doc);
}

} // namespace gr::slm::bindings
