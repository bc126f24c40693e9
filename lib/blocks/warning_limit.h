// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>

namespace gr::onebit {

//! Allows one warning a second, so that a flood of bad input cannot flood the log.
class warning_limit
{
public:
    bool may_warn()
    {
        const auto now = std::chrono::steady_clock::now();
        if (now < d_next_warning)
            return false;
        d_next_warning = now + std::chrono::seconds(1);
        return true;
    }

private:
    std::chrono::steady_clock::time_point d_next_warning;
};

} // namespace gr::onebit
