// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/solver.h>
#include <atomic>
#include <chrono>
#include <thread>

namespace gr::onebit {

//! Tells all threads of a batch that it was interrupted. Only the caller's thread asks.
class cancellation
{
public:
    static constexpr std::chrono::milliseconds period{ 50 };

    explicit cancellation(const solver::interrupt& interrupted) : d_interrupted(interrupted) {}

    bool requested()
    {
        if (!d_requested && d_interrupted && std::this_thread::get_id() == d_caller &&
            clock::now() >= d_next_question) {
            d_requested = d_interrupted();
            d_next_question = clock::now() + period;
        }
        return d_requested;
    }

private:
    using clock = std::chrono::steady_clock;

    const solver::interrupt& d_interrupted;
    const std::thread::id d_caller = std::this_thread::get_id();
    clock::time_point d_next_question = clock::now() + period;
    std::atomic<bool> d_requested{ false };
};

} // namespace gr::onebit
