// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/detect.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

constexpr const char* detect_doc =
    R"(Finds the index of each equalised symbol, as slm.index_detector does in a stream.

With derotate, it is the inverse of modulate. The symbols of one call are one frame. It warns
if no candidate fits for long. Other Python threads keep running during the call.

Args:
    candidates: the transmitter's candidate_set.
    carriers: an array of the shape S x N, with one symbol in each row.
    points: the data's constellation at the scale of carriers, as a list of points or a stock
        constellation; None to use the pilots alone.
    occupied_carriers, pilot_carriers, pilot_symbols: as in the stock carrier allocator.
    shift: carriers has DC at N/2.
    symbols_skipped: how far into those lists the first symbol is.

Returns the index as modulate does: S integers, or S x M with a per_subblock set.)";

constexpr const char* derotate_doc =
    R"(Undoes the rotation of each symbol, as slm.derotator does in a stream.

Args:
    candidates: the transmitter's candidate_set.
    carriers: an array of the shape S x N, with one symbol in each row.
    index: from modulate or detect: S integers, or S x M with a per_subblock set.
    shift: carriers has DC at N/2.

Returns the restored carriers as a new complex64 array.)";

std::vector<gr_complex> points_from(any points)
{
    if (points.is_none()) {
        return {};
    }
    return list_of(
        py::hasattr(points, "points") ? points.attr("points")() : points,
        "points",
        complex,
        "None, a list of points such as slm.constellation_points(2), or a constellation");
}

//! The shape of the index of \p count symbols.
std::vector<py::ssize_t> index_shape(const candidate_set& candidates, py::ssize_t count)
{
    const py::ssize_t numbers = index_len(candidates);
    return numbers == 1 ? std::vector{ count } : std::vector{ count, numbers };
}

py::array_t<int32_t>
detect_array(const candidate_set& candidates, batch_detector& detector, any given)
{
    const complex_array carriers = symbol_rows(given, "carriers", candidates.fft_len());
    const py::ssize_t count = carriers.shape(0);
    // Short slices let Ctrl-C take effect promptly.
    const py::ssize_t slice =
        std::max(1, (1 << 22) / (candidates.fft_len() * candidates.num_candidates()));
    for (py::ssize_t first = 0; first < count; first += slice) {
        {
            const py::gil_scoped_release release;
            detector.push(carriers.data(first), std::min(slice, count - first));
        }
        if (PyErr_CheckSignals() != 0) {
            throw py::error_already_set();
        }
    }
    return py::array_t<int32_t>(index_shape(candidates, count), detector.finish().data());
}

std::vector<int32_t> index_from(any given, const std::vector<py::ssize_t>& shape)
{
    const auto array = py::array::ensure(given);
    const py::tuple wanted(py::cast(shape));
    if (!array || !wanted.equal(array.attr("shape"))) {
        refuse(array ? py::object(array.attr("shape")) : given,
               array ? "the shape of index" : "index",
               std::string(py::repr(wanted)) + ", as modulate and detect return it");
    }
    return list_of(array.attr("ravel")().attr("tolist")(), "index", whole);
}

complex_array derotate_array(any set, any given, any given_index, bool shift)
{
    const candidate_set candidates = set_from(set);
    const complex_array carriers = symbol_rows(given, "carriers", candidates.fft_len());
    const std::vector<int32_t> index =
        index_from(given_index, index_shape(candidates, carriers.shape(0)));
    std::vector<gr_complex> values(carriers.data(), carriers.data() + carriers.size());
    {
        const py::gil_scoped_release release;
        values = derotate(candidates, std::move(values), index, shift);
    }
    return complex_array({ carriers.shape(0), carriers.shape(1) }, values.data());
}

} // namespace

void bind_detect(py::module_& module)
{
    module.def(
        "detect",
        [](any set,
           any carriers,
           any points,
           any occupied,
           any pilots,
           any values,
           bool shift,
           any symbols_skipped) {
            const candidate_set candidates = set_from(set);
            batch_detector detector(candidates,
                                    points_from(points),
                                    table_of(occupied, "occupied_carriers", whole),
                                    table_of(pilots, "pilot_carriers", whole),
                                    table_of(values, "pilot_symbols", complex),
                                    shift,
                                    whole(symbols_skipped, "symbols_skipped"));
            return detect_array(candidates, detector, carriers);
        },
        "candidates"_a,
        "carriers"_a,
        "points"_a,
        "occupied_carriers"_a,
        "pilot_carriers"_a,
        "pilot_symbols"_a,
        "shift"_a = true,
        "symbols_skipped"_a = 0,
        detect_doc);
    module.def("derotate",
               derotate_array,
               "candidates"_a,
               "carriers"_a,
               "index"_a,
               "shift"_a = true,
               derotate_doc);
}

} // namespace gr::slm::bindings
