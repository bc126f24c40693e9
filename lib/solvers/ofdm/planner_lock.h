// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/api.h>
#include <mutex>

namespace gr::onebit {

//! From now on the solvers hold this mutex while they make or destroy a plan of FFTW's.
ONEBIT_API void share_planner_mutex(std::mutex& mutex);

} // namespace gr::onebit
