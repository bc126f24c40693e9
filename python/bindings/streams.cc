// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "blocks/channel_state.h"
#include "blocks/stream_end.h"
#include "blocks/window_queue.h"
#include "blocks/wiring.h"
#include <gnuradio/onebit/onebit_precoder.h>

namespace gr::onebit {

namespace {

//! A read-only view that keeps the PMT alive.
py::object matrix_view(const channel_state& state)
{
    if (!state.matrix())
        return py::none();
    samples view(pmt::length(state.matrix()), entries(state.matrix()), py::cast(state.matrix()));
    view.attr("flags").attr("writeable") = false;
    return view;
}

void bind_streams(py::module_& module)
{
    py::enum_<bit_order>(module, "BitOrder")
        .value("little", bit_order::little)
        .value("big", bit_order::big);

    using block = onebit_precoder;
    py::class_<block, gr::sync_block, gr::block, gr::basic_block, block::sptr>(module,
                                                                               "PrecoderBlock")
        .def(py::init(&block::make))
        .def("_set_solver", &block::set_solver)
        .def("latency", &block::latency, "The most items that must follow one before it goes out.")
        .def("vectors", &block::vectors, "Vectors precoded so far, not counting silence.")
        .def("mean_margin",
             &block::mean_margin,
             "The mean safety margin, on the true channel if known.")
        .def("has_true_channel", &block::has_true_channel, "Whether `channel` tags have come.")
        .def("vectors_per_second", &block::vectors_per_second, "The rate while it was working.")
        .def("reset_statistics", &block::reset_statistics, "Start the count and means afresh.")
        .def("bad_tags", &block::bad_tags, "Channel estimates refused.")
        .def("bad_symbols", &block::bad_symbols, "NaN or infinite symbols met.")
        .def("error", &block::error, "The fault that ended the last run, or ''.");

    py::class_<channel_state>(module, "ChannelState")
        .def(py::init<std::string, std::size_t, std::size_t>())
        .def("offer", &channel_state::offer)
        .def("entries", matrix_view)
        .def("refused", &channel_state::refused);

    // Else Python makes and unmaps a state for a block's thread at every call from the scheduler.
    module.def("keep_thread_state", [](bool keep) {
        thread_local bool kept = false;
        py::gil_scoped_acquire state;
        if (keep != std::exchange(kept, keep))
            keep ? state.inc_ref() : state.dec_ref();
    });
    // PMT's own conversion goes through a Python list, a hundred times slower.
    module.def("to_c32vector", [](const samples& values) {
        return pmt::init_c32vector(values.size(), values.data());
    });
    module.def("from_c32vector",
               [](const pmt::pmt_t& value) { return samples(pmt::length(value), entries(value)); });
    module.def("to_u8vector", [](const std::string& octets) {
        return pmt::init_u8vector(octets.size(), reinterpret_cast<const uint8_t*>(octets.data()));
    });
    module.def("from_u8vector", [](const pmt::pmt_t& value) {
        std::size_t length;
        const auto* octets = reinterpret_cast<const char*>(pmt::u8vector_elements(value, length));
        return py::bytes(octets, length);
    });
    // For the functions of GNU Radio that take a bare pointer.
    module.def(
        "capsule",
        [](py::array_t<std::uint8_t, py::array::c_style>& octets) {
            return py::capsule(octets.mutable_data());
        },
        py::arg().noconvert());
    module.def("view", [](const py::capsule& buffer, const py::dtype& item, py::ssize_t count) {
        return py::array(item,
                         { count },
                         { item.attr("itemsize").cast<py::ssize_t>() },
                         static_cast<void*>(buffer),
                         buffer);
    });
    module.def("window_latency", &window_queue::latency);
    module.def("waiting", waiting);
    module.def("wiring", wiring);

    using weak_block = std::weak_ptr<gr::basic_block>;
    py::class_<weak_block>(module, "WeakBlock")
        .def(py::init<gr::basic_block_sptr>())
        .def("expired", [](const weak_block& block) { return block.expired(); })
        .def("lacks_estimate", [](const weak_block& block) {
            const auto precoder = std::dynamic_pointer_cast<onebit_precoder>(block.lock());
            return precoder && !precoder->has_estimate();
        });
    // Not counting the Python wrapper and this call's argument.
    module.def("tag_references", [](const pmt::pmt_t& value) { return value.use_count() - 2; });
    module.def("flowgraph_references",
               [](const gr::basic_block_sptr& block) { return block.use_count() - 2; });
}

} // namespace

} // namespace gr::onebit

PYBIND11_MODULE(_streams, module)
{
    // Registers the block and PMT types that ours build on.
    pybind11::module_::import("gnuradio.gr");
    gr::onebit::bind_streams(module);
    gr::onebit::bind_network(module);
}
