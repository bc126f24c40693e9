// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/solver.h>

namespace gr::onebit {

//! Returns false if the batch was abandoned.
inline bool solve_to_end(solver& algorithm,
                         const link_format& format,
                         const std::vector<segment>& batch,
                         const solver::interrupt& interrupted)
{
    bool abandoned = false;
    algorithm.solve(format, batch, [&] {
        abandoned = abandoned || (interrupted && interrupted());
        return abandoned;
    });
    return !abandoned;
}

} // namespace gr::onebit
