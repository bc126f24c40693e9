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

inline bool is_idle_row(const sample* row, std::size_t num_antennas)
{
    return std::all_of(row, row + num_antennas, [](sample gain) { return gain == sample{}; });
}

//! In double, so that no finite symbol's squared modulus overflows or vanishes.
inline sample unit_symbol(sample symbol)
{
    const double re = symbol.real(), im = symbol.imag();
    const double scale = 1 / std::sqrt(re * re + im * im);
    return sample(re * scale, im * scale);
}

} // namespace gr::onebit
