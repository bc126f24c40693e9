// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <algorithm>
#include <cmath>

namespace gr::onebit {

//! Square QAM as the odd integers +-1, +-3, ... on each axis.
struct qam_levels {
    static constexpr int max_side = 16;

    explicit qam_levels(int order)
        : energy(2 * (order - 1) / 3.0f), highest(std::sqrt(float(order)) - 1)
    {
    }

    //! Returns the levels of a symbol from a constellation with unit mean energy.
    sample nearest(sample symbol) const { return { level(symbol.real()), level(symbol.imag()) }; }

    float level(float part) const
    {
        return std::clamp(2 * std::floor(part * std::sqrt(energy) / 2) + 1, -highest, highest);
    }

    float energy; //!< The mean of the squared modulus.
    float highest;
};

} // namespace gr::onebit
