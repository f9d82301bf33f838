// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "dsp/precoding/precoder_pool.h"

#include <gnuradio/slm/frame_precoder.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

const std::string precoder_arguments = R"(
    rolloff: the rolloff of the cyclic prefixer.
    level: if given, each frame is scaled so that its peak, interpolated by 4, is this
        magnitude (not in dB). 0.95 leaves a radio's own filters room below full scale.
    max_phase: if given, no carrier is rotated by more than this many radians. That serves a
        receiver which correlates with a stored preamble.
    fixed_carriers: the carriers that are not rotated, counted from DC, such as pilots that the
        receiver adds up before it equalizes. IEEE 802.11a/g/p needs both: rolloff=2,
        max_phase=math.pi / 4 and fixed_carriers=[-21, -7, 7, 21].
    iterations: the length of the search; more of them take longer and give lower peaks.
    nthreads: the number of frames that are worked on at once; the output stays the same.)";

const std::string frame_precoder_doc =
    R"(Lowers the peaks of OFDM frames for a receiver that stays as it is.

The block goes between the cyclic prefixer and the radio. It rotates each carrier by one phase
for a whole frame, which the receiver takes for a part of the channel. So each frame must carry
its own channel reference, and the receiver must not smooth its estimate across carriers.

As many samples come out as go in, and tags stay on their samples. Samples outside frames, and
frames that lack the stated prefixes, go out unrotated with a warning.

Args:
    fft_len: the FFT length, which need not be a power of two.
    cp_len: the length of the cyclic prefix, at least 1.
    len_tag_key: the key of the tag that gives each frame's length in samples.)" +
    precoder_arguments;

const std::string precode_doc =
    R"(Returns what frame_precoder makes of one frame, or of one in each row.

Each carrier is rotated by one phase for the whole frame, so that the peak is lower. A frame that
lacks the stated prefixes, or holds NaN or Inf, comes back unrotated with a RuntimeWarning.

Args:
    samples: the output of a cyclic prefixer; the result is complex64 and has its shape.
    fft_len: the FFT length, which need not be a power of two.
    cp_len: the length of the cyclic prefix, at least 1.)" +
    precoder_arguments;

dsp::precoder_options precoder_options_from(
    any fft_len, any cp_len, any rolloff, any max_phase, any fixed_carriers, any iterations)
{
    return { { whole(fft_len, "fft_len"), whole(cp_len, "cp_len"), whole(rolloff, "rolloff") },
             optional_real(max_phase, "max_phase"),
             list_of(fixed_carriers, "fixed_carriers", whole, "a list such as [-21, -7, 7, 21]"),
             whole(iterations, "iterations") };
}

complex_array precode_array(any samples,
                            const dsp::precoder_options& options,
                            std::optional<double> level,
                            int nthreads)
{
    const auto given = py::array::ensure(samples);
    if (!given || std::string_view("biufc").find(given.dtype().kind()) == std::string_view::npos) {
        refuse(samples, "samples", "an array of numbers");
    }
    if (given.ndim() != 1 && given.ndim() != 2) {
        refuse(given.attr("shape"),
               "the shape of samples",
               "that of one frame, or of one in each row");
    }
    complex_array frames = given.attr("astype")("complex64", "order"_a = "C");
    const size_t rows = frames.ndim() == 1 ? 1 : frames.shape(0);
    const size_t length = frames.shape(frames.ndim() - 1);
    gr_complex* const first = frames.mutable_data();
    std::vector<std::string> warnings;
    {
        const py::gil_scoped_release unlocked;
        warnings = dsp::precode_rows(first, rows, length, options, level, nthreads);
    }
    for (const std::string& warning : warnings) {
        if (PyErr_WarnEx(PyExc_RuntimeWarning, warning.c_str(), 1) != 0) {
            throw py::error_already_set();
        }
    }
    return frames;
}

} // namespace

void bind_precoder(py::module_& module)
{
    py::class_<frame_precoder, gr::block, gr::basic_block, frame_precoder::sptr>(
        module, "frame_precoder", frame_precoder_doc.c_str())
        .def(py::init([](any fft_len,
                         any cp_len,
                         any len_tag_key,
                         any rolloff,
                         any level,
                         any max_phase,
                         any fixed_carriers,
                         any iterations,
                         any nthreads) {
                 const dsp::precoder_options options = precoder_options_from(
                     fft_len, cp_len, rolloff, max_phase, fixed_carriers, iterations);
                 return frame_precoder::make(
                     options.layout.fft_len,
                     options.layout.cp_len,
                     cast_or_refuse<std::string>(len_tag_key, "len_tag_key", "a string"),
                     options.layout.rolloff,
                     optional_real(level, "level"),
                     options.max_phase,
                     options.fixed_carriers,
                     options.iterations,
                     whole(nthreads, "nthreads"));
             }),
             "fft_len"_a,
             "cp_len"_a,
             "len_tag_key"_a = "packet_length",
             "rolloff"_a = 0,
             "level"_a = py::none(),
             "max_phase"_a = py::none(),
             "fixed_carriers"_a = py::list(),
             "iterations"_a = default_precoder_iterations,
             "nthreads"_a = 1)
        .def("level", &frame_precoder::level, "The peak to which frames are scaled, or None.")
        .def(
            "set_level",
            [](frame_precoder& self, any level) { self.set_level(optional_real(level, "level")); },
            "level"_a,
            "Sets the level for the frames that are not whole yet.");

    module.attr("max_frame_len") = dsp::max_frame_len;
    module.def(
        "precode",
        [](any samples,
           any fft_len,
           any cp_len,
           any rolloff,
           any level,
           any max_phase,
           any fixed_carriers,
           any iterations,
           any nthreads) {
            return precode_array(
                samples,
                precoder_options_from(
                    fft_len, cp_len, rolloff, max_phase, fixed_carriers, iterations),
                optional_real(level, "level"),
                whole(nthreads, "nthreads"));
        },
        "samples"_a,
        "fft_len"_a,
        "cp_len"_a,
        "rolloff"_a = 0,
        "level"_a = py::none(),
        "max_phase"_a = py::none(),
        "fixed_carriers"_a = py::list(),
        "iterations"_a = default_precoder_iterations,
        "nthreads"_a = 1,
        precode_doc.c_str());
}

} // namespace gr::slm::bindings
