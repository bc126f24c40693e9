// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <cmath>

namespace gr::onebit {

//! The value that a DAC with so many phases can send in sector \p index, counted from 0 degrees.
inline sample vertex(int phases, int index)
{
    return sample(std::polar(M_SQRT2, (2 * index + 1) * M_PI / phases));
}

inline int sector_of(int phases, sample value)
{
    // Adding zero turns -0 into 0, whose sign counts as positive.
    const double angle = std::atan2(value.imag() + 0.0f, value.real() + 0.0f);
    return int(std::floor(angle * phases / (2 * M_PI))) & (phases - 1);
}

} // namespace gr::onebit
