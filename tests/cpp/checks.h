// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <cstdio>
#include <random>

#define CHECK(condition) gr::onebit::record(condition, #condition, __FILE__, __LINE__)

namespace gr::onebit {

inline int checks_made = 0;
inline int checks_failed = 0;
inline std::mt19937 random_bits(1);

inline void record(bool holds, const char* condition, const char* file, int line)
{
    ++checks_made;
    if (!holds && ++checks_failed <= 20)
        std::printf("%s:%d: failed: %s\n", file, line, condition);
}

inline int summary()
{
    std::printf("%d of %d checks hold\n", checks_made - checks_failed, checks_made);
    return checks_failed > 0 || checks_made == 0;
}

inline std::vector<sample> random_samples(std::size_t count)
{
    std::normal_distribution<float> part(0, M_SQRT1_2);
    std::vector<sample> values(count);
    for (sample& value : values)
        value = { part(random_bits), part(random_bits) };
    return values;
}

//! QAM symbols are left off the grid, as the solvers take the nearest point.
inline std::vector<sample> random_symbols(const link_format& format, std::size_t length)
{
    auto symbols = random_samples(length * format.num_users);
    if (!format.qam)
        for (sample& symbol : symbols)
            symbol = std::polar<float>(1, 2 * M_PI * (random_bits() % format.order) / format.order);
    return symbols;
}

} // namespace gr::onebit
