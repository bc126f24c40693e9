// SPDX-License-Identifier: GPL-3.0-or-later
#include "problem_feeder.h"
#include "idle.h"
#include "kernels/kernels.h"
#include <cstring>

namespace gr::onebit {

problem_feeder::problem_feeder(const link_format& format, std::unique_ptr<worker> algorithm)
    : d_num_users(format.num_users),
      d_num_antennas(format.num_antennas),
      d_worker(std::move(algorithm)),
      d_channel(d_num_users * d_num_antennas),
      d_row_energies(d_num_users),
      d_scaled_channel(d_channel.size())
{
}

void problem_feeder::solve(const segment& vectors, cancellation& cancel)
{
    remember_channel(vectors.channel);
    for (std::size_t t = 0; t < vectors.num_vectors && !cancel.requested(); ++t) {
        sample* antennas = vectors.antennas + t * d_num_antennas;
        select_users(vectors.symbols + t * d_num_users);
        if (d_active_users.empty()) {
            std::fill_n(antennas, d_num_antennas, sample(1, 1));
            continue;
        }
        if (d_active_users != d_prepared_users) {
            scale_channel();
            d_worker->set_channel(d_scaled_channel.data(), d_active_users.size());
            d_prepared_users = d_active_users;
        }
        d_worker->solve(d_active_symbols.data(), antennas, cancel);
    }
}

void problem_feeder::remember_channel(const sample* channel)
{
    if (std::memcmp(channel, d_channel.data(), d_channel.size() * sizeof(sample)) == 0)
        return;
    std::copy_n(channel, d_channel.size(), d_channel.begin());
    for (std::size_t user = 0; user < d_num_users; ++user)
        d_row_energies[user] =
            active_kernels().energy(channel + user * d_num_antennas, d_num_antennas);
    d_prepared_users.clear();
}

void problem_feeder::select_users(const sample* symbols)
{
    d_active_users.clear();
    d_active_symbols.clear();
    for (std::size_t user = 0; user < d_num_users; ++user) {
        if (d_row_energies[user] > 0 && !is_idle_symbol(symbols[user])) {
            d_active_users.push_back(user);
            d_active_symbols.push_back(unit_symbol(symbols[user]));
        }
    }
}

void problem_feeder::scale_channel()
{
    double energy = 0;
    for (const auto user : d_active_users)
        energy += d_row_energies[user];
    const double scale = std::sqrt(d_active_users.size() * d_num_antennas / energy);
    sample* scaled = d_scaled_channel.data();
    for (const auto user : d_active_users) {
        active_kernels().scale(&d_channel[user * d_num_antennas], d_num_antennas, scale, scaled);
        scaled += d_num_antennas;
    }
}

} // namespace gr::onebit
