// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_level.h"
#include "kernels/kernels.h"
#include "solvers/link/idle.h"
#include <algorithm>
#include <cmath>

namespace gr::onebit {

namespace {

constexpr std::size_t window_samples = 256; // Of all users together.
constexpr std::size_t shortest_window = 32; // In vectors, if the lookahead holds two.
// A user or a window is off if it is so far below the loud ones.
constexpr double off_share = 0.05;

} // namespace

user_sums::user_sums(const sample* symbols, std::size_t num_users, std::size_t num_vectors)
{
    active_kernels().sum_powers(symbols, num_users, num_vectors, d_energies, d_samples);
}

level_meter::level_meter(const link_format& format, const sample* channel)
    : d_num_users(format.num_users)
{
    d_reached.reserve(d_num_users);
    for (std::size_t user = 0; user < d_num_users; ++user)
        if (!channel || !is_unreachable(format, channel, user))
            d_reached.push_back(user);
    // A shorter window would take a lone narrowband user's fades for pauses.
    const std::size_t users = std::max<std::size_t>(d_reached.size(), 1);
    const std::size_t shortest = std::min(shortest_window, lookahead_samples / (2 * users));
    d_window = std::max(window_samples / users, shortest);
}

double level_meter::total_power(const sample* symbols) const
{
    double total = 0;
    for (const auto user : d_reached)
        total += power_of(symbols[user]);
    return total;
}

signal_level level_meter::measure(const sample* symbols, std::size_t num_vectors) const
{
    std::vector<power_sum> windows;
    windows.reserve(num_vectors / d_window + 1);
    double user_weights[max_users];
    std::fill_n(user_weights, d_num_users, 0);
    signal_level level;
    level.user_powers.resize(d_num_users);
    level.user_samples.resize(d_num_users);
    double energy = 0;
    for (std::size_t start = 0; start < num_vectors; start += d_window) {
        const std::size_t length = std::min(d_window, num_vectors - start);
        const user_sums users(symbols + start * d_num_users, d_num_users, length);
        double total = 0;
        double squares = 0;
        for (const auto user : d_reached) {
            const power_sum own = users[user];
            total += own.energy;
            squares += own.energy * own.power();
        }
        if (total == 0)
            continue;

        power_sum all;
        for (const auto user : d_reached) {
            const power_sum own = users[user];
            if (own.power() < off_share * squares / total)
                continue;
            all.energy += own.energy;
            all.samples += own.samples;
            level.user_powers[user] += own.energy * own.power();
            level.user_samples[user] += own.samples;
            user_weights[user] += own.energy;
        }
        windows.push_back(all);
        level.power += all.energy * all.power();
        energy += all.energy;
    }
    if (windows.empty())
        return level;

    level.power /= energy;
    for (const auto user : d_reached) {
        const bool is_on = level.user_powers[user] > off_share * level.power * user_weights[user];
        level.user_powers[user] = is_on ? level.user_powers[user] / user_weights[user] : 0;
    }
    double deviations = 0;
    for (const auto& each : windows) {
        if (each.power() < off_share * level.power)
            continue;
        level.samples += each.samples;
        deviations += std::pow(each.power() / level.power - 1, 2);
        ++level.windows;
    }
    // A narrowband signal's windows differ far more than independent samples would make them.
    level.scatter =
        std::sqrt(std::max(deviations / level.windows, double(level.windows) / level.samples));
    level.scatter *= 1 + 6.0 / level.windows; // Few windows may agree by chance.
    return level;
}

signal_level level_meter::measure_passage(const sample* symbols, std::size_t num_vectors) const
{
    double total = 0;
    std::size_t windows = 0;
    std::size_t end = 0;
    for (; end < num_vectors; end += d_window) {
        const std::size_t length = std::min(d_window, num_vectors - end);
        const double power = measure(symbols + end * d_num_users, length).power;
        const double mean = windows ? total / windows : power;
        if (power < off_share * mean || mean < off_share * power)
            break;
        total += power;
        windows += power > 0;
    }
    signal_level level = measure(symbols, std::min(end, num_vectors));
    level.ends = end < num_vectors;
    return level;
}

} // namespace gr::onebit
