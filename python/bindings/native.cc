// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "solvers/batch/cores.h"
#include <gnuradio/onebit/instruction_set.h>

PYBIND11_MODULE(_native, module)
{
    using namespace gr::onebit;

    module.attr("VERSION") = ONEBIT_VERSION;
    module.attr("SOLVERS_HASH") = ONEBIT_SOLVERS_HASH;
    module.attr("MAX_CHANNEL_SIZE") = max_channel_size;
    module.attr("MAX_USERS") = max_users;
    module.attr("MAX_SUBCARRIERS") = max_subcarriers;
    module.attr("MIN_BANDWIDTH") = min_bandwidth;
    module.attr("MAX_ANTENNAS") = max_antennas;

    module.def("instruction_sets",
               instruction_sets,
               "The instruction sets that this processor can run, best first.");
    module.def("instruction_set", instruction_set, "The instruction set in use.");
    module.def("set_instruction_set",
               set_instruction_set,
               py::arg("name"),
               "Choose the instruction set of later calls and of blocks made from now on.");

    module.def("available_cores", available_cores, py::arg("root") = "");

    bind_adaptive(module);
    bind_channel(module);
    bind_dac(module);
    bind_filters(module);
    bind_receiver(module);
    bind_solvers(module);
}
