// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::onebit {

template <typename Value>
void require(bool holds, const char* name, const Value& value, const std::string& allowed)
{
    if (holds)
        return;
    std::ostringstream message;
    message << name << " must be " << allowed << ", not " << value;
    throw std::invalid_argument(message.str());
}

template <typename Value>
void require_between(const char* name, Value value, Value lowest, Value highest)
{
    if (value >= lowest && value <= highest)
        return;
    std::ostringstream allowed;
    allowed << "between " << lowest << " and " << highest;
    require(false, name, value, allowed.str());
}

inline void require_whole_symbols(const link_format& format, const segment& vectors)
{
    if (format.subcarriers > 0 && vectors.num_vectors % format.subcarriers != 0)
        require(false,
                "the number of vectors",
                vectors.num_vectors,
                "a multiple of the " + std::to_string(format.subcarriers) + " subcarriers");
}

} // namespace gr::onebit
