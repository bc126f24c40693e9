// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch_solver.h"
#include "cores.h"
#include "solvers/link/idle.h"
#include "solvers/require.h"
#include <algorithm>

namespace gr::onebit {

batch_solver::batch_solver(worker_factory make_worker,
                           int num_threads,
                           dac_format dac,
                           bool splits_qam)
    : d_make_worker(std::move(make_worker)), d_dac(dac), d_splits_qam(splits_qam)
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
    divide(batch);

    cancellation cancel(interrupted);
    std::atomic<std::size_t> next_task{ 0 };
    const auto work = [&](std::size_t thread_index) {
        auto& feeder = d_feeders[thread_index];
        if (!feeder)
            feeder =
                std::make_unique<problem_feeder>(format, d_make_worker(format), d_dac.level(0));
        for (auto task = next_task++; task < d_tasks.size() && !cancel.requested();
             task = next_task++)
            feeder->solve(d_tasks[task], cancel);
    };
    d_pool.run(std::min(d_feeders.size(), d_tasks.size()), work, cancel);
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
void batch_solver::divide(const std::vector<segment>& batch)
{
    std::size_t vectors_left = 0;
    for (const auto& vectors : batch) {
        require_whole_symbols(d_format, vectors);
        vectors_left += vectors.num_vectors;
    }

    d_tasks.clear();
    for (segment rest : batch) {
        // With idle symbols, the pieces might have different users, and so different scales.
        const bool splits =
            d_format.waveform || (d_splits_qam && d_format.qam && d_format.subcarriers == 0 &&
                                  std::none_of(rest.symbols,
                                               rest.symbols + rest.num_vectors * d_format.num_users,
                                               is_idle_symbol));
        while (rest.num_vectors > 0) {
            const auto length = splits ? 1 : problem_length(d_format, rest);
            const auto share =
                length * std::clamp<std::size_t>(vectors_left / (2 * d_feeders.size() * length),
                                                 1,
                                                 rest.num_vectors / length);
            d_tasks.push_back({ rest.channel, rest.symbols, rest.antennas, share });
            rest.symbols += share * d_format.num_users;
            rest.antennas += share * d_format.num_antennas;
            rest.num_vectors -= share;
            vectors_left -= share;
        }
    }
}

} // namespace gr::onebit
