// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "worker.h"
#include <vector>

namespace gr::onebit {

//! Hands a worker the active users alone, with the channel scaled to unit RMS.
class problem_feeder
{
public:
    problem_feeder(const link_format& format,
                   std::unique_ptr<worker> algorithm,
                   const worker_traits& traits);

    void solve(const segment& vectors, cancellation& cancel);

    std::string warning(bool at_end) const { return d_worker->warning(at_end); }

private:
    const sample* row(std::size_t tap, std::size_t user) const;
    void remember_channel(const sample* channel);
    std::size_t problem_length(const sample* symbols, std::size_t available) const;
    void solve_problem(const segment& problem, cancellation& cancel);
    void solve_windowed(segment problem, cancellation& cancel);
    void rest(const segment& problem) const;
    void select_users(const sample* symbols, std::size_t length);
    void gather_symbols(const sample* symbols, std::size_t length);
    double scale_channel();

    const link_format d_format;
    const std::unique_ptr<worker> d_worker;
    const bool d_separates_vectors;
    const sample d_rest; //!< What the antennas send while every user is idle.
    std::vector<sample> d_channel;
    std::vector<double> d_row_energies;
    std::vector<std::size_t> d_active_users;
    std::vector<std::size_t> d_prepared_users; //!< Those whose rows the worker holds.
    std::vector<sample> d_scaled_channel;
    std::vector<sample> d_active_symbols;
};

} // namespace gr::onebit
