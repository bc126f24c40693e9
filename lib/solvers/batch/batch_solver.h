// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "problem_feeder.h"
#include "thread_pool.h"
#include <gnuradio/onebit/solver.h>

namespace gr::onebit {

//! Spreads a batch's symbol vectors over threads, each with a worker of its own.
class batch_solver final : public solver
{
public:
    batch_solver(worker_factory make_worker, int num_threads, worker_traits traits = {});

    dac_format dac() const override { return d_traits.dac; }
    bool packs_signs() const override { return d_traits.packs_signs; }

    void solve(const link_format& format,
               const std::vector<segment>& batch,
               const interrupt& interrupted) override;

    std::string warning(bool at_end) override;

private:
    void adopt(const link_format& format);
    std::size_t divide(const std::vector<segment>& batch);
    std::size_t grain() const;
    std::size_t least_piece(const segment& vectors) const;

    const worker_factory d_make_worker;
    const worker_traits d_traits;
    std::mutex d_mutex;
    link_format d_format;
    std::vector<segment> d_tasks;
    std::vector<std::unique_ptr<problem_feeder>> d_feeders;
    thread_pool d_pool;
};

} // namespace gr::onebit
