// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancellation.h"
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::onebit {

//! Threads that start on first use and sleep between jobs. One job runs at a time.
class thread_pool
{
public:
    using job = std::function<void(std::size_t thread_index)>;

    ~thread_pool();

    //! Runs \p work on \p num_threads threads, the caller's as number 0, and rethrows.
    void run(std::size_t num_threads, const job& work, cancellation& cancel);

private:
    void serve(std::size_t thread_index);
    void attempt(const job& work, std::size_t thread_index);

    std::vector<std::thread> d_helpers;
    std::mutex d_mutex;
    std::condition_variable d_job_posted;
    std::condition_variable d_job_finished;
    const job* d_job = nullptr;
    std::size_t d_job_number = 0;
    std::size_t d_job_threads = 0;
    std::size_t d_busy_helpers = 0;
    std::exception_ptr d_failure;
    bool d_closing = false;
};

} // namespace gr::onebit
