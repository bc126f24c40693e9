// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solvers/level/signal_level.h"
#include <cmath>

namespace gr::onebit {

/*!
 * Follows the level of a resource grid from one OFDM symbol to the next. It holds still through
 * boosted reference symbols and empty elements, or the receivers' estimates would be wrong.
 */
class grid_level
{
public:
    //! Returns the level for the next symbol. \p channel is as for level_meter.
    double advance(const link_format& format, const sample* symbols, const sample* channel)
    {
        constexpr double too_strong = 1.4;
        constexpr double too_weak = 0.25;
        const level_meter meter(format, channel);
        const signal_level found = meter.measure(symbols, format.subcarriers);
        if (found.samples == 0)
            return d_power;
        const double subcarriers = format.used.empty() ? format.subcarriers : format.used.size();
        const double fill = found.samples / (subcarriers * meter.reached_users().size());
        const double doubt = 1 + 3 / std::sqrt(found.samples);
        if (found.power * fill > too_strong * doubt * d_power ||
            found.power * doubt < too_weak * d_power)
            d_power = found.power;
        return d_power;
    }

private:
    double d_power = 0;
};

} // namespace gr::onebit
