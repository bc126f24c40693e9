// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_check.h"
#include <algorithm>
#include <iomanip>
#include <sstream>

namespace gr::onebit {

namespace {

// Either costs 4 to 6 dB of signal over distortion.
constexpr double too_strong = 1.5;
constexpr double too_weak = 0.25;
constexpr std::size_t window_length = 256;
constexpr std::size_t fewest_samples = 100;
constexpr std::size_t vectors_per_verdict = 1 << 16;

} // namespace

void level_check::burst_power::add(power_sum part)
{
    d_window_energy += part.energy;
    d_window_samples += part.samples;
    if (d_window_samples >= window_length)
        close_window();
}

void level_check::burst_power::close_window()
{
    d_samples += d_window_samples;
    d_energy += d_window_energy;
    d_weighted_power +=
        d_window_energy * d_window_energy / std::max<std::size_t>(d_window_samples, 1);
    d_window_energy = 0;
    d_window_samples = 0;
}

double level_check::burst_power::take()
{
    if (d_samples + d_window_samples < fewest_samples)
        return 0;
    close_window();
    const double power = d_weighted_power / d_energy;
    *this = {};
    return power;
}

void level_check::add(const link_format& format, const segment& vectors, double suited_power)
{
    if (!d_warning.empty())
        return;
    d_suited_power = suited_power;
    const std::size_t num_users = format.num_users;
    d_users.resize(num_users);
    d_loudest.resize(num_users);
    const level_meter meter(format, vectors.channel);
    for (std::size_t t = 0; t < vectors.num_vectors && !meter.reached_users().empty();) {
        const std::size_t length =
            std::min(window_length - d_unjudged % window_length, vectors.num_vectors - t);
        add_window(meter, vectors.symbols + t * num_users, length);
        t += length;
        d_unjudged += length;
        if (d_unjudged == vectors_per_verdict)
            judge();
    }
}

void level_check::add_window(const level_meter& meter, const sample* symbols, std::size_t length)
{
    const std::size_t num_users = d_users.size();
    const user_sums sums(symbols, num_users, length);
    power_sum mean;
    for (const auto user : meter.reached_users()) {
        d_users[user].add(sums[user]);
        mean.energy += sums[user].energy / meter.reached_users().size();
        mean.samples = std::max(mean.samples, sums[user].samples);
    }
    // Users who all have gaps may fill each other's.
    if (mean.samples > 0 && mean.samples < length) {
        mean.samples = 0;
        for (std::size_t t = 0; t < length; ++t)
            mean.samples += meter.total_power(symbols + t * num_users) > 0;
    }
    d_mean_of_users.add(mean);
}

std::string level_check::warning(bool at_end)
{
    if (at_end)
        judge();
    return d_warning;
}

void level_check::judge()
{
    d_unjudged = 0;
    if (!d_warning.empty())
        return;
    // The users share the antennas' range, so too much is a matter of their sum.
    const double mean_power = d_mean_of_users.take();
    const bool overloaded = d_is_stated && mean_power > too_strong * std::max(d_suited_power, 1.0);
    std::vector<std::size_t> culprits;
    for (std::size_t user = 0; user < d_users.size(); ++user) {
        const double power = d_loudest[user] = std::max(d_loudest[user], d_users[user].take());
        if (overloaded ? power > too_strong
                       : power > 0 && power < too_weak * std::min(d_suited_power, 1.0))
            culprits.push_back(user);
    }
    if (culprits.empty())
        return;

    const std::size_t worst =
        *std::max_element(culprits.begin(), culprits.end(), [&](std::size_t a, std::size_t b) {
            return overloaded ? d_loudest[a] < d_loudest[b] : d_loudest[a] > d_loudest[b];
        });
    std::ostringstream text;
    text << std::setprecision(3) << "user " << worst << "'s signal has " << d_loudest[worst]
         << " times the "
         << (d_is_stated ? "signal_power that was stated" : "power of the strong ones") << ", so "
         << (overloaded ? "it overloads the antennas and distorts every user"
                        : "it sinks into the one-bit distortion")
         << "; multiply it by " << std::setprecision(2) << 1 / std::sqrt(d_loudest[worst]);
    if (culprits.size() > 1)
        text << ". In all, " << culprits.size() << " users' signals are too "
             << (overloaded ? "strong" : "weak");
    d_warning = text.str();
}

} // namespace gr::onebit
