// SPDX-License-Identifier: GPL-3.0-or-later
#include "problem_feeder.h"
#include "kernels/kernels.h"
#include "solvers/link/idle.h"
#include "solvers/link/qam_levels.h"
#include <cstring>

namespace gr::onebit {

namespace {

sample standardized(sample symbol, const link_format& format, const qam_levels& levels)
{
    if (is_idle_symbol(symbol))
        return {};
    if (!format.waveform)
        return format.qam ? levels.nearest(symbol) : unit_symbol(symbol);
    // Far beyond the antennas' reach already, and no product of it overflows.
    constexpr float limit = 1e6;
    return { std::clamp(symbol.real(), -limit, limit), std::clamp(symbol.imag(), -limit, limit) };
}

} // namespace

std::size_t problem_length(const link_format& format, const segment& vectors)
{
    if (format.subcarriers > 0)
        return format.subcarriers;
    return format.qam || format.waveform ? vectors.num_vectors : 1;
}

problem_feeder::problem_feeder(const link_format& format,
                               std::unique_ptr<worker> algorithm,
                               sample rest)
    : d_format(format),
      d_worker(std::move(algorithm)),
      d_rest(rest),
      d_channel(format.channel_size()),
      d_row_energies(format.num_users),
      d_scaled_channel(d_channel.size())
{
}

void problem_feeder::solve(const segment& vectors, cancellation& cancel)
{
    remember_channel(vectors.channel);
    const std::size_t length = problem_length(d_format, vectors);
    for (std::size_t t = 0; t < vectors.num_vectors && !cancel.requested(); t += length) {
        sample* antennas = vectors.antennas + t * d_format.num_antennas;
        select_users(vectors.symbols + t * d_format.num_users, length);
        if (d_active_users.empty()) {
            std::fill_n(antennas, length * d_format.num_antennas, d_rest);
            continue;
        }
        if (d_active_users != d_prepared_users) {
            d_worker->set_channel(d_scaled_channel.data(), d_active_users.size(), scale_channel());
            d_prepared_users = d_active_users;
        }
        d_worker->solve(d_active_symbols.data(), length, antennas, cancel);
    }
}

const sample* problem_feeder::row(std::size_t tap, std::size_t user) const
{
    return &d_channel[(tap * d_format.num_users + user) * d_format.num_antennas];
}

void problem_feeder::remember_channel(const sample* channel)
{
    if (std::memcmp(channel, d_channel.data(), d_channel.size() * sizeof(sample)) == 0)
        return;
    std::copy_n(channel, d_channel.size(), d_channel.begin());
    std::fill(d_row_energies.begin(), d_row_energies.end(), 0);
    for (int tap = 0; tap < d_format.num_taps; ++tap)
        for (int user = 0; user < d_format.num_users; ++user)
            d_row_energies[user] += active_kernels().energy(row(tap, user), d_format.num_antennas);
    d_prepared_users.clear();
}

void problem_feeder::select_users(const sample* symbols, std::size_t length)
{
    const std::size_t num_users = d_format.num_users;
    d_active_users.clear();
    for (std::size_t user = 0; user < num_users; ++user) {
        bool has_symbols = d_format.waveform;
        for (std::size_t t = 0; t < length && !has_symbols; ++t)
            has_symbols = !is_idle_symbol(symbols[t * num_users + user]);
        if (has_symbols && d_row_energies[user] > 0)
            d_active_users.push_back(user);
    }

    const qam_levels levels(d_format.order);
    d_active_symbols.resize(length * d_active_users.size());
    sample* next = d_active_symbols.data();
    for (std::size_t t = 0; t < length; ++t)
        for (const auto user : d_active_users)
            *next++ = standardized(symbols[t * num_users + user], d_format, levels);
}

double problem_feeder::scale_channel()
{
    const std::size_t num_antennas = d_format.num_antennas;
    double energy = 0;
    for (const auto user : d_active_users)
        energy += d_row_energies[user];
    const double scale = std::sqrt(d_active_users.size() * num_antennas / energy);
    sample* scaled = d_scaled_channel.data();
    for (int tap = 0; tap < d_format.num_taps; ++tap) {
        for (const auto user : d_active_users) {
            active_kernels().scale(row(tap, user), num_antennas, scale, scaled);
            scaled += num_antennas;
        }
    }
    return scale;
}

} // namespace gr::onebit
