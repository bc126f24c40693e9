// SPDX-License-Identifier: GPL-3.0-or-later
// Whom a frame of the adaptive link serves, with which scheme, and with how much of the power.
//
// Powers are those received through rows whose mean squared entry is 1. The cost of delivering one
// is zero forcing's, a diagonal entry of the inverse Gram matrix, and there is 1 to spend.
#pragma once

#include <complex>
#include <vector>

namespace gr::onebit::adaptive {

struct scheme {
    double needed_sinr;
    double bytes; //!< The packet bytes in one frame.
};

//! The schemes of a precoder's mode, which is a back-off and a highest modulation.
struct scheme_range {
    std::size_t slowest;
    std::size_t required; //!< Some user must reach it, or the mode's yield would be another's.
    std::size_t fastest;
};

//! What a precoder yields in one mode, for one number of users.
struct yield {
    double efficiency; //!< Its power gain over that of unquantised zero forcing.
    double distortion;
};

struct demand {
    double noise;   //!< With the leakage from the channel's error, over the SNR.
    double margin;  //!< The factor by which the SINR must seem to exceed a scheme's need.
    double weight;  //!< The worth of a byte.
    double backlog; //!< In bytes.
};

struct plan {
    std::vector<std::size_t> users;   //!< Those who are served.
    std::vector<std::size_t> schemes; //!< For each of them.
    std::vector<double> powers;       //!< Likewise.
    std::vector<double> costs;        //!< Likewise.
    std::size_t mode = 0;
    double surplus = 1; //!< The factor by which each SINR exceeds need and margin.
    //! For every user: whether it could get the slowest scheme with a frame to itself.
    std::vector<bool> within_reach;
};

class scheduler
{
public:
    scheduler(std::size_t num_antennas,
              std::vector<scheme> schemes,
              std::vector<scheme_range> modes);

    std::size_t num_antennas() const { return d_num_antennas; }
    std::size_t num_modes() const { return d_modes.size(); }

    /*!
     * Returns the plan that carries the most weighted bytes.
     *
     * It ranks the users, and tries the first one, the first two, and so on, in every mode.
     *
     * \param gram The Gram matrix of the users' rows, each scaled to a norm of 1.
     * \param yields Indexed by [number of users - 1][mode].
     */
    plan schedule(const std::vector<demand>& users,
                  const std::complex<double>* gram,
                  const yield* yields) const;

private:
    bool is_within_reach(const demand& user, const yield* alone) const;
    double load(plan& trial, const std::vector<demand>& users, yield precoder) const;

    const std::size_t d_num_antennas;
    const std::vector<scheme> d_schemes;
    const std::vector<scheme_range> d_modes;
};

} // namespace gr::onebit::adaptive
