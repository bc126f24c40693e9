// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduler.h"
#include "solvers/require.h"
#include <algorithm>
#include <cmath>
#include <queue>

namespace gr::onebit::adaptive {

namespace {

using complex = std::complex<double>;

// A user with less of its row outside the others' span never joins them.
constexpr double least_own_share = 0.02;
// 26 dB. More would help nobody, and might overdrive a receiver.
constexpr double ample_sinr = 400;

double impairment(const demand& user, yield precoder)
{
    return user.margin * (user.noise + precoder.distortion);
}

//! A set of users that grows by one at a time: a pivoted Cholesky factorisation.
class user_set
{
public:
    user_set(const complex* gram, std::size_t size)
        : d_size(size), d_remainder(gram, gram + size * size), d_inverse(size * size), d_costs(size)
    {
        for (std::size_t user = 0; user < size; ++user)
            d_inverse[user * size + user] = 1;
    }

    //! The share of a row's power that lies outside the members' span.
    double own_share(std::size_t user) const { return d_remainder[user * d_size + user].real(); }

    //! A member's diagonal entry in the inverse of the members' Gram matrix.
    double cost(std::size_t user) const { return d_costs[user]; }

    void add(std::size_t user)
    {
        const double share = own_share(user);
        const complex* pivot = &d_remainder[user * d_size];
        const complex* inverse = &d_inverse[user * d_size];
        for (std::size_t other = 0; other < d_size; ++other) {
            d_costs[other] += std::norm(inverse[other]) / share;
            const complex overlap = d_remainder[other * d_size + user] / share;
            for (std::size_t column = 0; other != user && column < d_size; ++column) {
                d_remainder[other * d_size + column] -= overlap * pivot[column];
                d_inverse[other * d_size + column] -= overlap * inverse[column];
            }
        }
        std::fill_n(&d_remainder[user * d_size], d_size, 0);
    }

private:
    const std::size_t d_size;
    std::vector<complex> d_remainder;
    std::vector<complex> d_inverse;
    std::vector<double> d_costs;
};

} // namespace

scheduler::scheduler(std::size_t num_antennas,
                     std::vector<scheme> schemes,
                     std::vector<scheme_range> modes)
    : d_num_antennas(num_antennas), d_schemes(std::move(schemes)), d_modes(std::move(modes))
{
    require(!d_modes.empty(), "modes", "empty", "at least one");
    for (const auto& mode : d_modes)
        require_between(
            "a mode's fastest scheme", mode.fastest, mode.slowest, d_schemes.size() - 1);
}

plan scheduler::schedule(const std::vector<demand>& users,
                         const complex* gram,
                         const yield* yields) const
{
    std::vector<bool> within_reach;
    for (const auto& user : users)
        within_reach.push_back(is_within_reach(user, yields));
    // If nobody is, the most deserving user gets the best attempt.
    const bool anybody = std::count(within_reach.begin(), within_reach.end(), true) > 0;

    user_set members(gram, users.size());
    plan trial;
    plan best;
    double best_merit = -INFINITY;
    for (std::size_t count = 1; count <= std::min(users.size(), d_num_antennas); ++count) {
        const yield* in_each_mode = yields + (count - 1) * d_modes.size();
        std::pair<double, std::size_t> next{ 0, 0 };
        for (std::size_t user = 0; user < users.size(); ++user) {
            const double share = members.own_share(user);
            if (share < least_own_share || (anybody && !within_reach[user]))
                continue;
            const double sinr = share * d_num_antennas / (2 * count) /
                                impairment(users[user], in_each_mode[d_modes.size() - 1]);
            next = std::max(next,
                            { users[user].weight * std::log1p(std::min(sinr, ample_sinr)), user });
        }
        if (!(next.first > 0))
            break;
        members.add(next.second);
        trial.users.push_back(next.second);
        trial.costs.clear();
        for (const auto user : trial.users)
            trial.costs.push_back(members.cost(user) / d_num_antennas);
        // On a tie the later mode wins, as it has more back-off.
        for (trial.mode = 0; trial.mode < d_modes.size(); ++trial.mode) {
            const double merit = load(trial, users, in_each_mode[trial.mode]);
            if (merit >= best_merit)
                best_merit = merit, best = trial;
        }
    }
    best.within_reach = within_reach;
    return best;
}

bool scheduler::is_within_reach(const demand& user, const yield* alone) const
{
    for (std::size_t mode = 0; mode < d_modes.size(); ++mode)
        if (d_schemes[d_modes[mode].slowest].needed_sinr * impairment(user, alone[mode]) <=
            d_num_antennas * alone[mode].efficiency)
            return true;
    return false;
}

/*!
 * Gives all users the slowest scheme, and lets the power that is left buy the best steps up, as
 * in Hughes-Hartogs's bit loading. Returns the merit, which is negative if the power falls short.
 */
double scheduler::load(plan& trial, const std::vector<demand>& users, yield precoder) const
{
    const std::size_t count = trial.users.size();
    const scheme_range allowed = d_modes[trial.mode];
    const auto power = [&](std::size_t member, std::size_t scheme) {
        return d_schemes[scheme].needed_sinr * impairment(users[trial.users[member]], precoder);
    };
    const auto price = [&](std::size_t member, std::size_t scheme) {
        return power(member, scheme) * trial.costs[member] / precoder.efficiency;
    };
    const auto worth = [&](std::size_t member, std::size_t scheme) {
        const demand& user = users[trial.users[member]];
        return user.weight * std::min(d_schemes[scheme].bytes, user.backlog);
    };

    std::priority_queue<std::pair<double, std::size_t>> bargains;
    const auto offer_step = [&](std::size_t member) {
        const std::size_t now = trial.schemes[member];
        if (now < allowed.fastest && worth(member, now + 1) > worth(member, now))
            bargains.emplace((worth(member, now + 1) - worth(member, now)) /
                                 (price(member, now + 1) - price(member, now)),
                             member);
    };
    trial.schemes.assign(count, allowed.slowest);
    double spent = 0;
    for (std::size_t member = 0; member < count; ++member) {
        spent += price(member, allowed.slowest);
        offer_step(member);
    }
    while (!bargains.empty()) {
        const std::size_t member = bargains.top().second;
        const std::size_t now = trial.schemes[member];
        bargains.pop();
        const double extra = price(member, now + 1) - price(member, now);
        if (spent + extra <= 1) {
            spent += extra;
            ++trial.schemes[member];
            offer_step(member);
        }
    }
    if (*std::max_element(trial.schemes.begin(), trial.schemes.end()) < allowed.required)
        return -INFINITY;

    double value = 0;
    double least_sinr = ample_sinr;
    trial.surplus = 1 / spent;
    trial.powers.clear();
    for (std::size_t member = 0; member < count; ++member) {
        value += worth(member, trial.schemes[member]);
        least_sinr = std::min(least_sinr, d_schemes[trial.schemes[member]].needed_sinr / spent);
        trial.powers.push_back(power(member, trial.schemes[member]) / spent);
    }
    // Of equal values, the one with the most to spare wins.
    return spent <= 1 ? value * (1 + 1e-4 * std::log(least_sinr)) : -spent;
}

} // namespace gr::onebit::adaptive
