// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "receiver/equalizer.h"

namespace gr::onebit {

namespace {

//! Takes each kind's order and whether it is QAM. Returns the fields of `equalized`, or None.
py::object equalize(const receiver::equalizer& equalizer,
                    const samples& received,
                    const samples& pilots,
                    const std::vector<std::pair<int, bool>>& constellations)
{
    const py::ssize_t num_groups = equalizer.num_groups();
    const py::ssize_t group_length = equalizer.group_length();
    require_shape(received, { num_groups * group_length });
    require_shape(pilots, { py::ssize_t(constellations.size()), num_groups });
    std::vector<receiver::constellation> kinds;
    for (const auto& [order, qam] : constellations)
        kinds.push_back({ order, qam });
    const auto found = equalizer.equalize(received.data(), pilots.data(), kinds);
    if (!found)
        return py::none();
    return py::make_tuple(found->kind,
                          samples({ num_groups, group_length }, found->symbols.data()),
                          array_of<float>(num_groups, found->levels.data()));
}

} // namespace

void bind_receiver(py::module_& module)
{
    py::class_<receiver::equalizer>(module, "Equalizer")
        .def(py::init<std::size_t, std::size_t>())
        .def("equalize", equalize);
}

} // namespace gr::onebit
