// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <mutex>
#include <sstream>
#include <string>

namespace gr::onebit {

//! Notices signals that are wider than the bandwidth which was stated, or off its centre.
class band_check
{
public:
    explicit band_check(double bandwidth) : d_bandwidth(bandwidth) {}

    //! Takes one window's energies, from any thread.
    void add(double inside, double total)
    {
        std::lock_guard lock(d_mutex);
        d_inside += inside;
        d_total += total;
    }

    //! As solver::warning().
    std::string warning(bool at_end) const
    {
        // The signals have a power of 1. The first edge of a burst alone may be wide.
        constexpr double least_energy = 1e4;
        constexpr double tolerated = 0.05;
        std::lock_guard lock(d_mutex);
        const double outside = d_total - d_inside;
        if (outside <= tolerated * d_total || (!at_end && d_total < least_energy / d_bandwidth))
            return {};
        std::ostringstream text;
        text << std::lround(100 * outside / d_total) << "% of the signals' power is outside the "
             << "bandwidth of " << d_bandwidth << ", and is not delivered; give the whole share of "
             << "the sample rate that they occupy, about zero";
        return text.str();
    }

private:
    const double d_bandwidth;
    mutable std::mutex d_mutex;
    double d_inside = 0;
    double d_total = 0;
};

} // namespace gr::onebit
