// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/modulate.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

constexpr const char* modulate_doc =
    R"(Applies selected mapping to an array, as slm.modulator does to a stream.

symbols has the shape S x N, with one OFDM symbol in each row. out may be a complex64 array
to receive the samples; reusing one saves the time that the system takes to hand out fresh
memory. The other arguments are those of slm.modulator. Other Python threads keep running
during the call.

Returns (samples, index, papr_db). samples is S x N, or S x J*N with output_oversampled.
index holds each symbol's candidate, and papr_db its PAPR at J = oversample times the sample
rate. A symbol that is all zero or not finite gets candidate 0 and a PAPR of NaN. A nearly
empty symbol gets candidate 0 too, as it does in slm.modulator.

A chained set takes the symbols of one call as one frame. Its index is u + U*p, where u is
the symbol's candidate and p is that of the symbol before. With a per_subblock set, index
is S x M and holds the shift of each subblock.)";

complex_array output_array(any out, const complex_array& symbols, py::ssize_t width)
{
    const py::ssize_t count = symbols.shape(0);
    if (out.is_none()) {
        return complex_array({ count, width });
    }
    if (py::isinstance<complex_array>(out)) {
        auto given = out.cast<complex_array>();
        if (given.writeable() && given.ndim() == 2 && given.shape(0) == count &&
            given.shape(1) == width &&
            !py::module_::import("numpy").attr("may_share_memory")(out, symbols).cast<bool>()) {
            return given;
        }
    }
    refuse(out,
           "out",
           "a writable, contiguous complex64 array of the shape (" + std::to_string(count) + ", " +
               std::to_string(width) + ") that shares no memory with symbols");
}

py::tuple
modulate_array(const candidate_set& candidates, any given, const modulate_options& options, any out)
{
    const complex_array symbols = symbol_rows(given, "symbols", candidates.fft_len());
    std::optional<batch_modulator> engine;
    {
        const py::gil_scoped_release release;
        engine.emplace(candidates, options);
    }
    const py::ssize_t count = symbols.shape(0);
    complex_array samples =
        output_array(out, symbols, static_cast<py::ssize_t>(engine->output_len()));
    const auto index_len = static_cast<py::ssize_t>(engine->index_len());
    py::array_t<int32_t> index(index_len == 1 ? std::vector{ count }
                                              : std::vector{ count, index_len });
    py::array_t<float> papr_db(count);

    // Short slices let Ctrl-C take effect promptly.
    const auto slice = static_cast<py::ssize_t>(engine->symbols_per_slice());
    for (py::ssize_t first = 0; first < count; first += slice) {
        {
            const py::gil_scoped_release release;
            engine->modulate(symbols.data(first),
                             std::min(slice, count - first),
                             samples.mutable_data(first),
                             index.mutable_data(first),
                             papr_db.mutable_data(first),
                             first > 0 ? *index.data(first - 1) : 0);
        }
        if (PyErr_CheckSignals() != 0) {
            throw py::error_already_set();
        }
    }
    return py::make_tuple(samples, index, papr_db);
}

} // namespace

void bind_modulate(py::module_& module)
{
    module.def(
        "modulate",
        [](any candidates,
           any symbols,
           any oversample,
           bool shift,
           any scale,
           bool output_oversampled,
           any nthreads,
           any target_papr_db,
           any out,
           any passes) {
            return modulate_array(set_from(candidates),
                                  symbols,
                                  { whole(oversample, "oversample"),
                                    shift,
                                    static_cast<float>(real(scale, "scale")),
                                    output_oversampled,
                                    whole(nthreads, "nthreads"),
                                    optional_real(target_papr_db, "target_papr_db"),
                                    whole(passes, "passes") },
                                  out);
        },
        "candidates"_a,
        "symbols"_a,
        "oversample"_a = 4,
        "shift"_a = true,
        "scale"_a = 1.0,
        "output_oversampled"_a = false,
        "nthreads"_a = 1,
        "target_papr_db"_a = py::none(),
        "out"_a = py::none(),
        "passes"_a = default_passes,
        modulate_doc);
    module.def("instruction_set",
               instruction_set,
               "The vector instruction set that this CPU runs the kernels in, such as 'AVX2'.");
}

} // namespace gr::slm::bindings
