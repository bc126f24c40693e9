// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <algorithm>
#include <cmath>

namespace gr::onebit {

inline bool is_finite(sample value)
{
    return std::isfinite(value.real()) && std::isfinite(value.imag());
}

inline bool is_idle_symbol(sample symbol) { return symbol == sample{} || !is_finite(symbol); }

inline bool is_unreachable(const link_format& format, const sample* channel, std::size_t user)
{
    for (int tap = 0; tap < format.num_taps; ++tap) {
        const sample* row = channel + (tap * format.num_users + user) * format.num_antennas;
        if (std::any_of(
                row, row + format.num_antennas, [](sample gain) { return gain != sample{}; }))
            return false;
    }
    return true;
}

//! Normalises in double, so that no finite symbol's squared modulus overflows or vanishes.
inline sample unit_symbol(sample symbol)
{
    const double re = symbol.real();
    const double im = symbol.imag();
    // The root would change nothing in single precision.
    if (std::abs(re * re + im * im - 1) < 5e-8)
        return symbol;
    const double scale = 1 / std::sqrt(re * re + im * im);
    return sample(re * scale, im * scale);
}

} // namespace gr::onebit
