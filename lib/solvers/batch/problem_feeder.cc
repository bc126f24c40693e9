// SPDX-License-Identifier: GPL-3.0-or-later
#include "problem_feeder.h"
#include "kernels/kernels.h"
#include "solvers/link/idle.h"
#include "solvers/link/qam_levels.h"
#include "solvers/link/segment_part.h"
#include "solvers/require.h"
#include <cstring>

namespace gr::onebit {

namespace {

// Far beyond the antennas' reach already, and no product of it overflows.
constexpr float waveform_limit = 1e6;
// Of a long run, so many symbols go to the worker at once, which keeps their copy in the cache.
constexpr std::size_t symbols_at_once = 1 << 15;

sample standardized(sample symbol, const link_format& format, const qam_levels& levels)
{
    if (is_idle_symbol(symbol))
        return {};
    return format.qam ? levels.nearest(symbol) : unit_symbol(symbol);
}

sample resting_value(const dac_format& dac)
{
    sample value{};
    dac.round(&value, 1, &value);
    return value;
}

bool idle_alike(sample one, sample other) { return is_idle_symbol(one) == is_idle_symbol(other); }

} // namespace

problem_feeder::problem_feeder(const link_format& format,
                               std::unique_ptr<worker> algorithm,
                               const worker_traits& traits)
    : d_format(format),
      d_worker(std::move(algorithm)),
      d_separates_vectors(traits.separates_vectors),
      d_rest(resting_value(traits.dac)),
      d_channel(format.channel_size()),
      d_row_energies(format.num_users),
      d_scaled_channel(d_channel.size())
{
}

void problem_feeder::solve(const segment& vectors, cancellation& cancel)
{
    remember_channel(vectors.channel);
    for (std::size_t t = 0; t < vectors.num_vectors && !cancel.requested();) {
        const sample* symbols = vectors.symbols + t * d_format.num_users;
        const std::size_t length = problem_length(symbols, vectors.num_vectors - t);
        solve_problem(part_of(d_format, vectors, t, length), cancel);
        t += length;
    }
}

//! Returns how many vectors go together: an OFDM symbol, a QAM block, or a run with the same users.
std::size_t problem_feeder::problem_length(const sample* symbols, std::size_t available) const
{
    if (d_format.subcarriers > 0)
        return d_format.subcarriers;
    if (d_format.qam || d_format.is_windowed())
        return available;
    if (!d_separates_vectors)
        return 1;
    const std::size_t num_users = d_format.num_users;
    const std::size_t longest = std::min(available, symbols_at_once / num_users);
    if (d_format.waveform)
        return longest;
    const sample* end = symbols + longest * num_users;
    const sample* change = std::mismatch(symbols + num_users, end, symbols, idle_alike).first;
    return (change - symbols) / num_users;
}

void problem_feeder::solve_problem(const segment& problem, cancellation& cancel)
{
    const std::size_t length = problem.num_vectors;
    select_users(problem.symbols, length);
    if (d_active_users.empty())
        return rest(problem);
    if (d_active_users != d_prepared_users) {
        d_worker->set_channel(d_scaled_channel.data(), d_active_users.size(), scale_channel());
        d_prepared_users = d_active_users;
    }
    if (d_format.is_windowed())
        return solve_windowed(problem, cancel);
    gather_symbols(problem.symbols, length);
    if (problem.signs)
        d_worker->solve_packed(d_active_symbols.data(), length, problem.signs, cancel);
    else
        d_worker->solve(d_active_symbols.data(), length, problem.antennas, cancel);
}

void problem_feeder::solve_windowed(segment problem, cancellation& cancel)
{
    require(!problem.signs, "a segment's signs", "given", "null with taps or a narrow band");
    gather_symbols(problem.symbols - problem.history * d_format.num_users,
                   problem.history + problem.num_vectors + problem.lookahead);
    problem.symbols = &d_active_symbols[problem.history * d_active_users.size()];
    d_worker->solve_windowed(problem, cancel);
}

void problem_feeder::rest(const segment& problem) const
{
    const std::size_t num_antennas = d_format.num_antennas;
    if (!problem.signs) {
        std::fill_n(problem.antennas, problem.num_vectors * num_antennas, d_rest);
        return;
    }
    const std::vector<sample> resting(num_antennas, d_rest);
    for (std::size_t t = 0; t < problem.num_vectors; ++t)
        active_kernels().pack_signs(
            resting.data(), num_antennas, 1, problem.signs + t * packed_length(num_antennas));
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
}

void problem_feeder::gather_symbols(const sample* symbols, std::size_t length)
{
    const std::size_t num_users = d_format.num_users;
    const std::size_t count = length * d_active_users.size();
    d_active_symbols.resize(count);
    sample* active = d_active_symbols.data();
    if (d_active_users.size() < num_users) {
        sample* next = active;
        for (std::size_t t = 0; t < length; ++t)
            for (const auto user : d_active_users)
                *next++ = symbols[t * num_users + user];
        symbols = active;
    }
    if (d_format.waveform)
        return active_kernels().scale_finite(symbols, count, 1, waveform_limit, active);
    const qam_levels levels(d_format.order);
    for (std::size_t i = 0; i < count; ++i)
        active[i] = standardized(symbols[i], d_format, levels);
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
