// SPDX-License-Identifier: GPL-3.0-or-later
#include "thread_pool.h"
#include <utility>

namespace gr::onebit {

thread_pool::~thread_pool()
{
    {
        std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_job_posted.notify_all();
    for (auto& helper : d_helpers)
        helper.join();
}

void thread_pool::run(std::size_t num_threads, const job& work, cancellation& cancel)
{
    if (num_threads <= 1)
        return work(0);

    std::unique_lock lock(d_mutex);
    while (d_helpers.size() + 1 < num_threads)
        d_helpers.emplace_back(&thread_pool::serve, this, d_helpers.size() + 1);
    d_job = &work;
    d_job_threads = num_threads;
    d_busy_helpers = num_threads - 1;
    ++d_job_number;
    lock.unlock();
    d_job_posted.notify_all();

    attempt(work, 0);

    lock.lock();
    const auto finished = [this] { return d_busy_helpers == 0; };
    while (!d_job_finished.wait_for(lock, cancellation::period, finished)) {
        lock.unlock();
        cancel.requested();
        lock.lock();
    }
    d_job_threads = 0;
    if (d_failure)
        std::rethrow_exception(std::exchange(d_failure, nullptr));
}

void thread_pool::serve(std::size_t thread_index)
{
    std::size_t last_job = 0;
    std::unique_lock lock(d_mutex);
    while (true) {
        d_job_posted.wait(lock, [&] {
            return d_closing || (d_job_number != last_job && thread_index < d_job_threads);
        });
        if (d_closing)
            return;
        last_job = d_job_number;
        const job& work = *d_job;
        lock.unlock();
        attempt(work, thread_index);
        lock.lock();
        if (--d_busy_helpers == 0)
            d_job_finished.notify_one();
    }
}

void thread_pool::attempt(const job& work, std::size_t thread_index)
{
    try {
        work(thread_index);
    } catch (...) {
        std::lock_guard lock(d_mutex);
        d_failure = std::current_exception();
    }
}

} // namespace gr::onebit
