// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/amp/tuning.h"
#include <algorithm>
#include <cmath>

namespace gr::onebit {

/*!
 * Lowers the \p gains that a precoder assumes for users whom the DACs' distortion would drown.
 *
 * That distortion grows with a user's gain, while weak or correlated users set the \p distance
 * from the decision boundaries that all get. Taken for weaker, a user gets more power: enough for
 * a distance of \p clearance times its gain, or else about an equal share. cost(user) is the power
 * that zero forcing would spend on it at a gain of 1.
 *
 * Returns whether it changed the gains, whose RMS stays 1.
 */
template <typename Cost>
bool limit_gains(
    float* gains, std::size_t num_users, const Cost& cost, float distance, float clearance)
{
    if (distance >= clearance * *std::max_element(gains, gains + num_users))
        return false;
    const auto total = [num_users](const auto& term) {
        double sum = 0;
        for (std::size_t user = 0; user < num_users; ++user)
            sum += term(user);
        return sum;
    };
    const double available =
        total([&](std::size_t user) { return cost(user) * std::pow(distance / gains[user], 2); });
    // A user's distance over its gain, if the common distance is lowered to pay for the floors.
    const auto amplitude = [&](std::size_t user, float common) {
        const float share =
            std::sqrt(tuning::least_power_share * available / (num_users * cost(user)));
        return std::max(common / gains[user], std::min(clearance, share));
    };
    float low = 0;
    float high = distance;
    for (int step = 0; step < 12; ++step) {
        const float common = (low + high) / 2;
        const double power = total(
            [&](std::size_t user) { return cost(user) * std::pow(amplitude(user, common), 2); });
        (power > available ? high : low) = common;
    }
    const double energy =
        total([&](std::size_t user) { return std::pow(amplitude(user, high), -2); });
    for (std::size_t user = 0; user < num_users; ++user)
        gains[user] = std::sqrt(num_users / energy) / amplitude(user, high);
    return true;
}

} // namespace gr::onebit
