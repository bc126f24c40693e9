// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "worker.h"
#include <vector>

namespace gr::onebit {

//! Hands a worker the active users alone, with the channel scaled to unit RMS.
class problem_feeder
{
public:
    problem_feeder(const link_format& format, std::unique_ptr<worker> algorithm);

    void solve(const segment& vectors, cancellation& cancel);

private:
    void remember_channel(const sample* channel);
    void select_users(const sample* symbols);
    void scale_channel();

    const std::size_t d_num_users;
    const std::size_t d_num_antennas;
    const std::unique_ptr<worker> d_worker;
    std::vector<sample> d_channel;
    std::vector<double> d_row_energies;
    std::vector<std::size_t> d_active_users;
    std::vector<std::size_t> d_prepared_users; //!< Those whose rows the worker holds.
    std::vector<sample> d_scaled_channel;
    std::vector<sample> d_active_symbols;
};

} // namespace gr::onebit
