// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signal_level.h"
#include <string>
#include <vector>

namespace gr::onebit {

//! Notices users whose waveforms are too strong or too weak for the level, which has become 1.
class level_check
{
public:
    explicit level_check(bool is_stated) : d_is_stated(is_stated) {}

    //! \p suited_power is the signals' power for which the back-off in use is the usual one.
    void add(const link_format& format, const segment& vectors, double suited_power);

    //! As solver::warning().
    std::string warning(bool at_end);

private:
    /*!
     * The power of a signal within its bursts: the mean over short windows, each weighted by its
     * own energy, so that quiet ones hardly count. Exact zeros are left out.
     */
    class burst_power
    {
    public:
        void add(power_sum part);

        //! Returns the power since the last call, or 0 if there was too little to tell.
        double take();

    private:
        void close_window();

        double d_window_energy = 0;
        double d_energy = 0;
        double d_weighted_power = 0;
        std::size_t d_window_samples = 0;
        std::size_t d_samples = 0;
    };

    void add_window(const level_meter& meter, const sample* symbols, std::size_t length);
    void judge();

    const bool d_is_stated; //!< By signal_power. A measured level cannot be too low.
    double d_suited_power = 1;
    std::size_t d_unjudged = 0;
    burst_power d_mean_of_users;
    std::vector<burst_power> d_users;
    std::vector<double> d_loudest; //!< Each user's, so that a pause with some noise is not weak.
    std::string d_warning;
};

} // namespace gr::onebit
