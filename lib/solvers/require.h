// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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

} // namespace gr::onebit
