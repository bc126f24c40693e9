// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_tracker.h"
#include "kernels/kernels.h"
#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::onebit {

namespace {

// Within these factors of the level in force, a signal loses at most about 3 dB.
constexpr double too_strong = 1.4;
constexpr double too_weak = 0.55;
// A level that drifts away is followed once it is so many times further off.
constexpr double drift = 1.3;
// A pause is at least so many vectors below this share of the burst next to it.
constexpr std::size_t shortest_pause = 16;
constexpr double pause_share = 2e-3;
constexpr int change_point_rounds = 3;

//! Returns a factor beyond which chance hardly takes the reading.
double doubt_about(const signal_level& found)
{
    return 1 + 3 * found.scatter / std::sqrt(found.windows);
}

bool differs(const signal_level& found, double power, double scatters)
{
    return std::max(found.power / power, power / found.power) > 1 + scatters * found.scatter;
}

} // namespace

level_tracker::level_tracker(const link_format& format)
    : d_format(format), d_step(level_meter(format, nullptr).window()), d_powers(shortest_pause)
{
    d_level.user_powers.resize(format.num_users);
}

std::optional<std::size_t>
level_tracker::advance(const sample* symbols, std::size_t visible, const sample* channel)
{
    const level_meter meter(d_format, channel);
    const view ahead{ meter, symbols, visible };
    std::optional<change> found;
    const auto onset = find_onset(ahead);
    remember_last_powers(ahead);
    if (!onset)
        found = change_within_burst(ahead);
    else if (*onset < d_step)
        found = change_at_onset(ahead, *onset);

    d_last_step_power = meter.measure(symbols, std::min(visible, d_step)).power;
    d_recent_power += (d_last_step_power - d_recent_power) / 4;
    if (onset && *onset < d_step) {
        // A burst is no jump against the pause before it.
        d_last_step_power = passage_from(ahead, *onset).power;
        d_recent_power = d_last_step_power;
    }
    if (!found)
        return {};
    d_level = std::move(found->level);
    return found->place;
}

//! Rules a pause out from a few vectors, as is nearly always possible. One would cover two of them.
bool level_tracker::may_have_pause(const view& ahead) const
{
    const std::size_t seen = 2 * d_step + shortest_pause;
    if (ahead.count < seen)
        return true;
    const double energy = active_kernels().energy(ahead.symbols, seen * d_format.num_users);
    if (!std::isfinite(energy))
        return true;
    const double highest_pause = pause_share * energy / shortest_pause;
    constexpr std::size_t spacing = shortest_pause / 2;
    double previous = d_powers[spacing];
    if (std::max(d_powers[0], previous) < highest_pause)
        return true;
    for (std::size_t t = 0; t < 2 * d_step; t += spacing) {
        const double power = ahead.meter.total_power(ahead.symbols + t * d_format.num_users);
        if (std::max(previous, power) < highest_pause)
            return true;
        previous = power;
    }
    return false;
}

//! Returns the first vector that rises out of a pause, in this step or the next.
std::optional<std::size_t> level_tracker::find_onset(const view& ahead)
{
    if (!may_have_pause(ahead))
        return {};
    const std::size_t searched = std::min(ahead.count, 2 * d_step);
    for (std::size_t t = 0; t < std::min(ahead.count, searched + shortest_pause); ++t)
        d_powers.push_back(ahead.meter.total_power(ahead.symbols + t * d_format.num_users));

    std::optional<std::size_t> onset;
    const auto coming = d_powers.begin() + shortest_pause;
    for (std::size_t t = 0; t < searched && !onset; ++t) {
        const auto here = coming + t;
        // Nearly always, the last two vectors rule it out.
        if (*here <= 2 * std::max(here[-1], here[-2]))
            continue;
        const double before = *std::max_element(here - shortest_pause, here);
        const auto end = std::min(here + shortest_pause, d_powers.end());
        const double after = std::accumulate(here, end, 0.0) / (end - here);
        if (*here > 10 * before && before < pause_share * after)
            onset = t;
    }
    d_powers.resize(shortest_pause);
    return onset;
}

void level_tracker::remember_last_powers(const view& ahead)
{
    const std::size_t end = std::min(ahead.count, d_step);
    const std::size_t count = std::min(end, shortest_pause);
    d_powers.erase(d_powers.begin(), d_powers.begin() + count);
    for (std::size_t t = end - count; t < end; ++t)
        d_powers.push_back(ahead.meter.total_power(ahead.symbols + t * d_format.num_users));
}

std::optional<level_tracker::change> level_tracker::change_at_onset(const view& ahead,
                                                                    std::size_t place) const
{
    signal_level found = passage_from(ahead, place);
    if (!misses_level(found, doubt_about(found)))
        return {};
    return change{ place, std::move(found) };
}

std::optional<level_tracker::change> level_tracker::change_within_burst(const view& ahead) const
{
    const signal_level near = ahead.meter.measure(ahead.symbols, std::min(ahead.count, 2 * d_step));
    if (!misses_level(near, 1) || near.power < pause_share * d_level.power)
        return {};

    // The place of a change and the level after it each sharpen the other.
    change found{ 0, near };
    for (int round = 0; round < change_point_rounds; ++round) {
        found.place = change_point(ahead, found.level.power);
        if (found.place >= std::min(d_step, ahead.count))
            return {};
        found.level = passage_from(ahead, found.place);
        if (found.level.power <= pause_share * d_level.power)
            return {};
    }
    const signal_level& level = found.level;
    const bool is_tail = level.ends && level.power < d_level.power;
    const bool is_jump = differs(level, d_last_step_power, 4) && differs(level, d_recent_power, 3);
    const double doubt = doubt_about(level);
    // Elsewhere than at a jump, a steady signal's lucky reading must not count.
    if (is_tail || !misses_level(level, is_jump ? doubt : drift * doubt * doubt))
        return {};
    return found;
}

signal_level level_tracker::passage_from(const view& ahead, std::size_t place) const
{
    return ahead.meter.measure_passage(ahead.symbols + place * d_format.num_users,
                                       ahead.count - place);
}

//! Whether \p found is outside the range that the level in force serves, widened by \p slack.
bool level_tracker::misses_level(const signal_level& found, double slack) const
{
    if (found.power > d_level.power)
        return found.power > too_strong * slack * d_level.power;

    // A weak user who goes on as before, while a strong one pauses, is no fall.
    double earlier = 0;
    std::size_t samples = 0;
    for (std::size_t user = 0; user < found.user_powers.size(); ++user) {
        if (found.user_powers[user] == 0)
            continue;
        const double own = d_level.user_powers[user];
        earlier += found.user_samples[user] * (own > 0 ? own : d_level.power);
        samples += found.user_samples[user];
    }
    return samples > 0 &&
           found.power * slack < too_weak * std::min(d_level.power, earlier / samples);
}

//! Returns the vector from which Gaussian signals most likely have the new power.
std::size_t level_tracker::change_point(const view& ahead, double new_power) const
{
    if (d_level.power == 0)
        return 0;
    const double per_sample = std::log(d_level.power / new_power);
    const double per_power = 1 / d_level.power - 1 / new_power;
    double evidence = 0;
    double least = 0;
    std::size_t place = 0;
    for (std::size_t t = 0; t < ahead.count; ++t) {
        for (int user = 0; user < d_format.num_users; ++user) {
            const double power = power_of(ahead.symbols[t * d_format.num_users + user]);
            evidence += power > 0 ? per_sample + per_power * power : 0;
        }
        if (evidence < least) {
            least = evidence;
            place = t + 1;
        }
    }
    return place;
}

} // namespace gr::onebit
