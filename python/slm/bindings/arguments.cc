// SPDX-License-Identifier: GPL-3.0-or-later

#include "arguments.h"

#include <cmath>

namespace gr::slm::bindings {

namespace {

//! \p value as an exact Python int, if it is a whole number.
py::int_ exact_int(py::handle value, const std::string& name)
{
    if (!py::isinstance<py::bool_>(value)) {
        if (auto index = py::reinterpret_steal<py::object>(PyNumber_Index(value.ptr()))) {
            return index;
        }
        PyErr_Clear();
        const double number = real(value, name);
        if (std::isfinite(number) && number == std::floor(number)) {
            return py::float_(number);
        }
    }
    refuse(value, name, "a whole number");
}

} // namespace

void refuse(py::handle value, const std::string& name, const std::string& wanted)
{
    const py::object shown = py::module_::import("reprlib").attr("repr")(value);
    throw std::invalid_argument(name + " is " + shown.cast<std::string>() + "; it must be " +
                                wanted);
}

int whole(py::handle value, const std::string& name)
{
    return cast_or_refuse<int>(exact_int(value, name), name, "a whole number of a size below 2^31");
}

uint64_t seed_from(py::handle value)
{
    return cast_or_refuse<uint64_t>(exact_int(value, "seed"), "seed", "from 0 to 2^64 - 1");
}

double real(py::handle value, const std::string& name)
{
    return cast_or_refuse<double>(value, name, "a real number");
}

gr_complex complex(py::handle value, const std::string& name)
{
    return cast_or_refuse<gr_complex>(value, name, "a number");
}

std::optional<double> optional_real(py::handle value, const std::string& name)
{
    return value.is_none() ? std::nullopt : std::optional(real(value, name));
}

candidate_set set_from(py::handle value)
{
    if (!py::isinstance<candidate_set>(value)) {
        refuse(value, "candidates", "a candidate set, such as slm.candidate_set.designed(64, 16)");
    }
    return value.cast<candidate_set>();
}

complex_array symbol_rows(py::handle value, const std::string& name, int fft_len)
{
    const std::string wanted =
        "(S, " + std::to_string(fft_len) + "), one symbol of fft_len carriers a row";
    const auto given = py::array::ensure(value);
    if (!given || std::string_view("biufc").find(given.dtype().kind()) == std::string_view::npos) {
        refuse(value, name, "an array of numbers of the shape " + wanted);
    }
    if (given.ndim() != 2 || given.shape(1) != fft_len) {
        refuse(given.attr("shape"), "the shape of " + name, wanted);
    }
    return given;
}

} // namespace gr::slm::bindings
