// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::onebit {

namespace py = pybind11;

template <typename Entry>
using array_of = py::array_t<Entry, py::array::c_style | py::array::forcecast>;
using samples = array_of<sample>;

void bind_adaptive(py::module_& module);
void bind_dac(py::module_& module);
void bind_filters(py::module_& module);
void bind_network(py::module_& module);
void bind_solvers(py::module_& module);

} // namespace gr::onebit
