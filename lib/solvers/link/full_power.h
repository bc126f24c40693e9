// SPDX-License-Identifier: GPL-3.0-or-later
// With more than one bit, what the antennas send depends on the gain. Probes find the one at which
// that is dac_format::power.
#pragma once

#include <gnuradio/onebit/dac_format.h>
#include <functional>
#include <vector>

namespace gr::onebit {

//! Returns vectors that are about like the link's signals, of unit power and exactly orthogonal.
ONEBIT_API std::vector<sample> probe_vectors(const link_format& format);

//! Returns that gain, or \p highest if it is less. \p power_at gives the probes' mean |x|^2.
double full_power_gain(double guess, double highest, const std::function<double(double)>& power_at);

//! Returns the largest factor with which \p values, once rounded, have no more than that power.
ONEBIT_API double full_power_factor(const dac_format& dac, const sample* values, std::size_t count);

} // namespace gr::onebit
