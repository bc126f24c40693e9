// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "solvers/link/full_power.h"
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

dac_format dac_of(int phases, int bits)
{
    if (bits > 1)
        return dac_format::with_bits(bits);
    return phases == 0 ? dac_format::ideal() : dac_format::with_phases(phases);
}

samples probes_for(const link_format& format)
{
    const std::vector<sample> probes = probe_vectors(format);
    const py::ssize_t num_users = format.num_users;
    return samples({ py::ssize_t(probes.size()) / num_users, num_users }, probes.data());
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
    dac.def(py::init(&dac_of), py::arg("phases") = 4, py::arg("bits") = 1)
        .def_property_readonly("is_ideal", &dac_format::is_ideal)
        .def_property_readonly("is_one_bit", &dac_format::is_one_bit)
        .def_property_readonly("is_multi_bit", &dac_format::is_multi_bit)
        .def_property_readonly("bits", &dac_format::bits)
        .def_property_readonly("num_levels", &dac_format::num_levels)
        .def_property_readonly("levels", &dac_format::levels)
        .def("round", rounded)
        .def(py::self == py::self)
        .def("full_power_factor",
             [](const dac_format& self, const samples& values) {
                 return full_power_factor(self, values.data(), values.size());
             })
        .def("__repr__",
             [](const dac_format& self) {
                 if (self.is_multi_bit())
                     return "Dac(bits=" + std::to_string(self.bits()) + ")";
                 return "Dac(" + std::to_string(self.num_levels()) + ")";
             })
        .def("__hash__", &dac_format::num_levels)
        .def("__reduce__", [](const dac_format& self) {
            return py::make_tuple(py::type::of<dac_format>(),
                                  py::make_tuple(self.num_levels(), self.bits()));
        });
    dac.attr("power") = dac_format::power;

    module.def("probe_vectors", probes_for);
    module.def("signs", signs, py::arg(), py::arg(), py::arg().noconvert());
}

} // namespace gr::onebit
