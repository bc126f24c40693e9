// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch_solver.h"
#include "cores.h"
#include "solvers/link/idle.h"
#include "solvers/link/segment_part.h"
#include "solvers/require.h"
#include <algorithm>

namespace gr::onebit {

batch_solver::batch_solver(worker_factory make_worker, int num_threads, worker_traits traits)
    : d_make_worker(std::move(make_worker)), d_traits(std::move(traits))
{
    require_between("num_threads", num_threads, 0, 1024);
    d_feeders.resize(num_threads > 0 ? num_threads : available_cores());
}

void batch_solver::solve(const link_format& format,
                         const std::vector<segment>& batch,
                         const interrupt& interrupted)
{
    std::lock_guard lock(d_mutex);
    adopt(format);
    const std::size_t num_threads = divide(batch);

    cancellation cancel(interrupted);
    std::atomic<std::size_t> next_task{ 0 };
    const auto work = [&](std::size_t thread_index) {
        auto& feeder = d_feeders[thread_index];
        if (!feeder)
            feeder = std::make_unique<problem_feeder>(format, d_make_worker(format), d_traits);
        for (auto task = next_task++; task < d_tasks.size() && !cancel.requested();
             task = next_task++)
            feeder->solve(d_tasks[task], cancel);
    };
    d_pool.run(num_threads, work, cancel);
}

std::string batch_solver::warning(bool at_end)
{
    std::lock_guard lock(d_mutex);
    return d_feeders[0] ? d_feeders[0]->warning(at_end) : "";
}

void batch_solver::adopt(const link_format& format)
{
    format.validate();
    if (format == d_format)
        return;
    d_format = format;
    for (auto& feeder : d_feeders)
        feeder.reset();
}

// Whole segments while there are plenty, so that each channel is prepared once; ever
// smaller pieces towards the end, so that the threads finish together.
// Returns the number of threads that are worth waking.
std::size_t batch_solver::divide(const std::vector<segment>& batch)
{
    std::size_t vectors_left = 0;
    for (const auto& vectors : batch) {
        require_whole_symbols(d_format, vectors);
        vectors_left += vectors.num_vectors;
    }
    // Preparing a channel costs about as much as a grain.
    const std::size_t work = vectors_left + (grain() - 1) * batch.size();
    const std::size_t worthwhile = work / d_traits.least_per_thread(d_format);
    const std::size_t num_threads = std::min(d_feeders.size(), worthwhile);
    // Windows wait for each other, so their worker has threads of its own.
    if (num_threads <= 1 || d_format.is_windowed()) {
        d_tasks = batch;
        return 1;
    }

    d_tasks.clear();
    for (const segment& vectors : batch) {
        const std::size_t piece = least_piece(vectors);
        for (std::size_t first = 0; first < vectors.num_vectors;) {
            const auto pieces = std::max<std::size_t>(vectors_left / (2 * num_threads * piece), 1);
            const std::size_t share = std::min(pieces * piece, vectors.num_vectors - first);
            d_tasks.push_back(part_of(d_format, vectors, first, share));
            first += share;
            vectors_left -= share;
        }
    }
    return std::min(num_threads, d_tasks.size());
}

//! Threads share vectors out in multiples of this. Fast solvers need so many to fill their lanes.
std::size_t batch_solver::grain() const
{
    constexpr std::size_t two_widest_simd_vectors = 32;
    return std::min(d_traits.least_per_thread(d_format), two_widest_simd_vectors);
}

std::size_t batch_solver::least_piece(const segment& vectors) const
{
    if (d_format.subcarriers > 0)
        return d_format.subcarriers;
    // With idle symbols, a QAM block's pieces might have different users, and so different scales.
    const sample* end = vectors.symbols + vectors.num_vectors * d_format.num_users;
    const bool stays_whole = d_format.qam && (!d_traits.separates_vectors ||
                                              std::any_of(vectors.symbols, end, is_idle_symbol));
    return stays_whole ? vectors.num_vectors : grain();
}

} // namespace gr::onebit
