// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/api.h>
#include <cstddef>
#include <string>

namespace gr::onebit {

//! The cores that this process may run on, and that its container's CPU quota pays for.
//! \p root stands before the paths of the kernel's files.
ONEBIT_API std::size_t available_cores(const std::string& root = "");

} // namespace gr::onebit
