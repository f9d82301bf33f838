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

template <class T>
T cast_or_refuse(py::handle value, const std::string& name, const char* wanted)
{
    try {
        return value.cast<T>();
    } catch (const py::cast_error&) {
        refuse(value, name, wanted);
    }
}

} // namespace

void refuse(py::handle value, const std::string& name, const std::string& wanted)
{
    const py::object shown = py::module_::import("reprlib").attr("repr")(value);
    throw std::invalid_argument(name + " is " + shown.cast<std::string>() +
                                "; it must be " + wanted);
}

int whole(py::handle value, const std::string& name)
{
    return cast_or_refuse<int>(
        exact_int(value, name), name, "a whole number of a size below 2^31");
}

uint64_t seed_from(py::handle value)
{
    return cast_or_refuse<uint64_t>(
        exact_int(value, "seed"), "seed", "from 0 to 2^64 - 1");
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

} // namespace gr::slm::bindings
