// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <algorithm>

namespace gr::onebit {

/*!
 * Whether OFDM is faster with an FFT for each antenna and a matrix for each subcarrier than with
 * all taps for each sample. The costs were measured with AVX2, for one antenna and sample, in
 * products with one of amp's taps. They depend on the sizes alone, so that results repeat.
 */
inline bool goes_by_subcarrier(const link_format& format, std::size_t num_users)
{
    constexpr double megabyte = 1e6;
    constexpr double cache = 16 * megabyte;
    constexpr double affordable = 500 * megabyte;
    const double length = format.subcarriers;
    const double antennas = format.num_antennas;
    const double rows = format.num_taps * num_users;
    const double memory = sizeof(sample) * length * num_users * antennas;
    const double memory_by_taps = sizeof(sample) * rows * (length + 3 * antennas);
    if (format.subcarriers == 0 || memory > std::max(affordable, memory_by_taps))
        return false;

    int large_factors = format.subcarriers;
    for (const int prime : { 2, 3, 5, 7, 11, 13 })
        while (large_factors % prime == 0)
            large_factors /= prime;
    const double transform = large_factors > 1 ? 150 : 40;
    const double matrices = num_users * (memory > cache ? 10 : 3);
    return transform + matrices < rows;
}

} // namespace gr::onebit
