// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/solver.h>

namespace gr::onebit {

//! For a solver that bears \p headroom times the usual power, as with a larger back-off.
solver::sptr make_levelled(solver::sptr inner, std::optional<double> signal_power, double headroom);

} // namespace gr::onebit
