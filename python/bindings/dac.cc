// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "solvers/require.h"
#include <gnuradio/onebit/dac_format.h>
#include <pybind11/operators.h>

namespace gr::onebit {
namespace {

template <typename Value>
samples rounded_as(const dac_format& dac, const array_of<Value>& values)
{
    samples levels(std::vector<py::ssize_t>(values.shape(), values.shape() + values.ndim()));
    dac.round(values.data(), values.size(), levels.mutable_data());
    return levels;
}

samples rounded(const dac_format& dac, const py::array& values)
{
    if (py::isinstance<py::array_t<sample>>(values))
        return rounded_as<sample>(dac, values);
    return rounded_as<std::complex<double>>(dac, values);
}

dac_format with_num_levels(int num_levels)
{
    return num_levels == 0 ? dac_format::ideal() : dac_format::with_phases(num_levels);
}

//! A one-bit DAC in one pass: +-level +-j level, but 0 for 0.
void signs(const samples& values, float level, py::array_t<sample, py::array::c_style>& levels)
{
    require(levels.size() == values.size(), "the output's size", levels.size(), "the input's");
    const auto* from = reinterpret_cast<const float*>(values.data());
    auto* to = reinterpret_cast<float*>(levels.mutable_data());
    for (py::ssize_t i = 0, size = 2 * values.size(); i < size; i += 2) {
        const float magnitude = ((from[i] != 0) | (from[i + 1] != 0)) ? level : 0;
        to[i] = from[i] < 0 ? -magnitude : magnitude;
        to[i + 1] = from[i + 1] < 0 ? -magnitude : magnitude;
    }
}

} // namespace

void bind_dac(py::module_& module)
{
    py::class_<dac_format> dac(module, "Dac");
    dac.def(py::init(&with_num_levels))
        .def_property_readonly("is_ideal", &dac_format::is_ideal)
        .def_property_readonly("is_one_bit", &dac_format::is_one_bit)
        .def_property_readonly("num_levels", &dac_format::num_levels)
        .def_property_readonly("levels", &dac_format::levels)
        .def("round", rounded)
        .def(py::self == py::self)
        .def(
            "__repr__",
            [](const dac_format& self) { return "Dac(" + std::to_string(self.num_levels()) + ")"; })
        .def("__hash__", &dac_format::num_levels)
        .def("__reduce__", [](const dac_format& self) {
            return py::make_tuple(py::type::of<dac_format>(), py::make_tuple(self.num_levels()));
        });
    dac.attr("power") = dac_format::power;

    module.def("signs", signs, py::arg(), py::arg(), py::arg().noconvert());
}

} // namespace gr::onebit
