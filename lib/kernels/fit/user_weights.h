// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/amp/gain_limit.h"
#include "kernels/fit/tuning.h"
#include <vector>

namespace gr::onebit {

/*!
 * Returns a factor for each user's row that takes the strong users for weaker, if a weak one would
 * drown them; otherwise none. \p powers are the rows' means of |h|^2, and their mean stays 1.
 */
inline std::vector<double> user_weights(const link_format& format,
                                        const std::vector<double>& powers)
{
    const std::size_t num_users = powers.size();
    std::vector<float> gains(num_users);
    double inverses = 0;
    double squares = 0;
    for (std::size_t user = 0; user < num_users; ++user) {
        gains[user] = std::max(std::sqrt(powers[user]), 1e-15);
        const double square = double(gains[user]) * gains[user];
        inverses += 1 / square;
        squares += square;
    }
    // Each user's gain if all are brought to one level, and if they share the power equally.
    const float common = std::sqrt(format.num_antennas / inverses);
    const float equal_share = std::sqrt(float(format.num_antennas) / num_users);
    const float typical = std::sqrt(squares / num_users);
    const float kept = fit_tuning::kept_share(format, common / typical / equal_share);
    if (kept == 0)
        return {};

    std::vector<float> limited = gains;
    const auto cost = [](std::size_t) { return 1.0f; };
    if (!limit_gains(limited.data(), num_users, cost, common, kept * equal_share))
        return {};
    std::vector<double> weights(num_users);
    for (std::size_t user = 0; user < num_users; ++user)
        weights[user] = double(limited[user]) / gains[user];
    return weights;
}

} // namespace gr::onebit
