// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "thread_pool.h"
#include <algorithm>

namespace gr::onebit {

//! Shares out a loop whose rounds are independent and take equally long.
class loop_splitter
{
public:
    //! Runs all of it on the caller's thread.
    explicit loop_splitter(cancellation& cancel) : d_cancel(cancel) {}

    loop_splitter(cancellation& cancel, thread_pool& pool, std::size_t num_threads)
        : d_cancel(cancel), d_pool(&pool), d_num_threads(num_threads)
    {
    }

    bool is_cancelled() const { return d_cancel.requested(); }

    //! Calls rounds(first, end) for parts of 0 to \p count.
    void run(std::size_t count, const std::function<void(std::size_t, std::size_t)>& rounds) const
    {
        const std::size_t parts = std::min(count, d_num_threads);
        if (parts <= 1)
            return rounds(0, count);
        const auto part = [&](std::size_t i) {
            rounds(count * i / parts, count * (i + 1) / parts);
        };
        d_pool->run(parts, part, d_cancel);
    }

private:
    cancellation& d_cancel;
    thread_pool* d_pool = nullptr;
    std::size_t d_num_threads = 1;
};

} // namespace gr::onebit
