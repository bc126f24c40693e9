// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <optional>

namespace gr::onebit {

namespace py = pybind11;

template <typename Entry>
using array_of = py::array_t<Entry, py::array::c_style | py::array::forcecast>;
using samples = array_of<sample>;

inline void require_shape(const py::array& array, const std::vector<py::ssize_t>& shape)
{
    if (!std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim()))
        throw std::invalid_argument("the arrays' shapes do not match the link");
}

//! Lets other threads have the GIL during a job that is long enough to pay for getting it back.
class gil_release_if_long
{
public:
    explicit gil_release_if_long(std::size_t products)
    {
        if (products > 1 << 18)
            d_release.emplace();
    }

private:
    std::optional<py::gil_scoped_release> d_release;
};

void bind_adaptive(py::module_& module);
void bind_channel(py::module_& module);
void bind_dac(py::module_& module);
void bind_filters(py::module_& module);
void bind_network(py::module_& module);
void bind_receiver(py::module_& module);
void bind_solvers(py::module_& module);

} // namespace gr::onebit
