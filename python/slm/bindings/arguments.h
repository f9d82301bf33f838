// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>
#include <optional>

/*!
 * \file
 * Conversions from Python whose ValueError names the argument. pybind11's own would refuse the 64.0
 * that GRC's arithmetic yields, and answer with a list of overloads.
 */

namespace py = pybind11;

namespace gr::slm::bindings {

//! Takes an int, a NumPy integer or a float with no fraction.
int whole(py::handle value, const std::string& name);
uint64_t seed_from(py::handle value);
double real(py::handle value, const std::string& name);
gr_complex complex(py::handle value, const std::string& name);

//! None means no value.
std::optional<double> optional_real(py::handle value, const std::string& name);

[[noreturn]] void refuse(py::handle value, const std::string& name, const std::string& wanted);

template <class T>
T cast_or_refuse(py::handle value, const std::string& name, const char* wanted)
{
    try {
        return value.cast<T>();
    } catch (const py::cast_error&) {
        refuse(value, name, wanted);
    }
}

candidate_set set_from(py::handle value);

using complex_array = py::array_t<gr_complex, py::array::c_style | py::array::forcecast>;

//! An array of numbers with \p fft_len of them in a row.
complex_array symbol_rows(py::handle value, const std::string& name, int fft_len);

//! A list, tuple, range or array of what \p convert takes.
template <class Convert>
auto list_of(py::handle values,
             const std::string& name,
             Convert convert,
             const char* wanted = "a list")
{
    if (!py::isinstance<py::iterable>(values) || py::isinstance<py::str>(values) ||
        py::getattr(values, "ndim", py::int_(1)).equal(py::int_(0))) {
        refuse(values, name, wanted);
    }
    std::vector<decltype(convert(values, name))> list;
    for (const py::handle value : values) {
        list.push_back(convert(value, name + "[" + std::to_string(list.size()) + "]"));
    }
    return list;
}

//! A list of such lists.
template <class Convert>
auto table_of(py::handle rows, const std::string& name, Convert convert)
{
    const auto row_of = [&](py::handle row, const std::string& row_name) {
        return list_of(
            row, row_name, convert, "a list: the argument is a list of lists, such as ((1, 2),)");
    };
    return list_of(rows, name, row_of, "a list of lists, such as ((1, 2),)");
}

} // namespace gr::slm::bindings
