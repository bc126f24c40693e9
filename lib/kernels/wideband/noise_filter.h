// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>

namespace gr::onebit {

inline constexpr std::size_t noise_filter_order = 8;

//! The a[k] of a noise transfer function 1 + a[0] / z + a[1] / z^2 + ...
using noise_filter = std::array<float, noise_filter_order>;

//! The inverse transform of what an error costs at each frequency, from the lag 0 on.
using cost_correlation = std::array<double, noise_filter_order + 1>;

/*!
 * Returns the filter that makes white error cheapest: the linear predictor for the costs, with at
 * least \p floor added at all frequencies. The floor rises until the filter's power gain is at
 * most \p max_gain.
 */
noise_filter cheapest_noise_filter(const cost_correlation& costs, double floor, double max_gain);

//! Adds a \p cost within a band about zero, which is \p share of the sample rate.
void add_band(double share, double cost, cost_correlation& costs);

} // namespace gr::onebit
