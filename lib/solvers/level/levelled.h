// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/solver.h>

namespace gr::onebit {

//! How many times the usual power a solver bears on a link, as with a larger back-off.
using headroom_rule = std::function<double(const link_format&)>;

solver::sptr
make_levelled(solver::sptr inner, std::optional<double> signal_power, headroom_rule headroom);

} // namespace gr::onebit
