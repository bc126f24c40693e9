// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "blocks/backlog.h"
#include "blocks/packet_queues.h"
#include "network/packet_reader.h"
#include <unistd.h>

namespace gr::onebit {

namespace {

using without_gil = py::call_guard<py::gil_scoped_release>;

py::list take(packet_reader& reader, std::size_t most, std::size_t num_lanes, double seconds)
{
    std::vector<packet_reader::packet> packets;
    {
        py::gil_scoped_release unlocked;
        packets = reader.take(most, num_lanes, seconds);
    }
    py::list taken;
    for (const auto& [source, host, port, bytes] : packets)
        taken.append(py::make_tuple(source, py::bytes(bytes), py::make_tuple(host, port)));
    return taken;
}

//! Python writes each signal's number to the pipe at once, even while some call holds the GIL.
void exit_after_signal(int pipe, const std::vector<int>& numbers, double seconds)
{
    std::thread([=] {
        unsigned char number = 0;
        while (std::count(numbers.begin(), numbers.end(), number) == 0) {
            const ssize_t count = read(pipe, &number, 1);
            if (count == 0 || (count < 0 && errno != EINTR))
                return;
        }
        std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
        _exit(0);
    }).detach();
}

} // namespace

void bind_network(py::module_& module)
{
    py::class_<packet_queues, std::shared_ptr<packet_queues>>(module, "PacketQueues")
        .def(py::init([](std::size_t num_users,
                         std::size_t max_packet,
                         std::size_t bytes,
                         std::optional<std::size_t> packets,
                         std::optional<std::uint64_t> max_wait) {
            const queue_limits limits{ bytes, packets, max_wait };
            return std::make_shared<packet_queues>(num_users, max_packet, limits);
        }))
        .def("listen", &packet_queues::listen)
        .def("pop",
             [](packet_queues& queues, std::size_t user) {
                 const auto [label, bytes] = queues.pop(user);
                 return py::make_tuple(label, py::bytes(bytes));
             })
        .def("next_frame", &packet_queues::next_frame)
        .def("waiting", &packet_queues::waiting)
        .def("backlogs", &packet_queues::backlogs)
        .def("dropped", &packet_queues::dropped)
        .def("refused", &packet_queues::refused);

    py::class_<packet_reader>(module, "PacketReader")
        .def(py::init<std::size_t, std::size_t, std::optional<packet_reader::sorting>>())
        .def("add", &packet_reader::add, without_gil())
        .def("remove", &packet_reader::remove, without_gil())
        .def("start", &packet_reader::start)
        .def("stop", &packet_reader::stop, without_gil())
        .def("take", take)
        .def("waiting", &packet_reader::waiting)
        .def("dropped", &packet_reader::dropped)
        .def("errors", &packet_reader::errors)
        .def("last_error", &packet_reader::last_error);

    module.def("backlog", backlog);
    module.def("exit_after_signal", exit_after_signal);
}

} // namespace gr::onebit
