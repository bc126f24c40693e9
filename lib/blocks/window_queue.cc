// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_queue.h"
#include "channel_state.h"
#include "kernels/kernels.h"
#include "solvers/level/independent_vectors.h"
#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::onebit {

namespace {

constexpr std::uint64_t never = std::numeric_limits<std::uint64_t>::max();

/*!
 * Whether the stream should start afresh with the \p next channel. Making up for what was sent for
 * a very different one overloads the antennas, which pays only against long echoes.
 */
bool is_jump(const link_format& format, const sample* last, const sample* next)
{
    constexpr double least_correlation = 0.9;
    if (format.clean_bandwidth == 0 && (format.num_taps - 1) * format.bandwidth >= 1)
        return false;
    const std::size_t size = format.channel_size();
    double product = 0;
    for (std::size_t i = 0; i < size; ++i)
        product +=
            double(last[i].real()) * next[i].real() + double(last[i].imag()) * next[i].imag();
    const auto energy = active_kernels().energy;
    return product <= least_correlation * std::sqrt(energy(last, size) * energy(next, size));
}

template <typename Value>
void drop_front(std::vector<Value>& values, std::size_t count)
{
    values.erase(values.begin(), values.begin() + std::min(count, values.size()));
}

std::size_t oversampled_lookahead(const link_format& format)
{
    return level_lookahead(format) * independent_vectors::run_length(format);
}

} // namespace

window_queue::window_queue(const link_format& format)
    : d_format(format), d_layout(format.windows()), d_tracker(format)
{
}

std::size_t window_queue::latency(const link_format& format, bool follows_level)
{
    const window_layout layout = format.windows();
    return layout.step() + layout.context() + (follows_level ? oversampled_lookahead(format) : 0);
}

void window_queue::push(const sample* symbols, std::size_t count)
{
    d_symbols.insert(d_symbols.end(), symbols, symbols + count * d_format.num_users);
}

void window_queue::set_channel(std::size_t place, const pmt::pmt_t& channel)
{
    const sample* given = entries(channel);
    const sample* last = d_changes.empty() ? nullptr : entries(d_changes.back().channel);
    const std::size_t size = d_format.channel_size();
    // A channel that only comes again must not cost a window.
    if (given == last || (last && std::equal(last, last + size, given)))
        return;
    const std::uint64_t start = pushed() + place;
    const bool starts_afresh = !last || is_jump(d_format, last, given);
    d_changes.push_back({ start, channel, starts_afresh ? start : d_changes.back().last_jump });
}

std::size_t window_queue::cut(std::size_t wanted, bool follows_level)
{
    std::vector<span> spans;
    std::uint64_t start = d_next;
    while (start < pushed() && start - d_next < wanted) {
        const auto change = change_after(start);
        const std::uint64_t burst_end = burst_end_after(start);
        const std::uint64_t next_change = change == d_changes.end() ? never : change->place;
        const std::uint64_t end = std::min({ start + d_layout.step(), next_change, burst_end });
        const std::uint64_t horizon = std::min(end + d_layout.context(), burst_end);
        if (horizon > pushed() || (follows_level && !decide_level_before(horizon)))
            break;
        const bool continues = !spans.empty() && spans.back().horizon > start &&
                               channel_at(spans.back().start) == channel_at(start);
        if (continues)
            spans.back() = { spans.back().start, end, horizon };
        else if (channel_at(start))
            spans.push_back({ start, end, horizon });
        start = end;
    }
    d_antennas.resize((start - d_first) * d_format.num_antennas);
    make_segments(spans, follows_level);
    return start - d_next;
}

void window_queue::make_segments(const std::vector<span>& spans, bool follows_level)
{
    d_segments.clear();
    if (follows_level && !spans.empty())
        level_symbols_before(spans.back().horizon);
    const sample* symbols = (follows_level ? d_levelled : d_symbols).data();
    for (const span& each : spans) {
        const std::size_t place = each.start - d_first;
        segment vectors{ channel_at(each.start),
                         symbols + place * d_format.num_users,
                         &d_antennas[place * d_format.num_antennas],
                         each.end - each.start };
        vectors.signal_power = follows_level ? 1 : 0;
        const std::size_t since_jump = each.start - std::prev(change_after(each.start))->last_jump;
        vectors.history = std::min(since_jump, d_layout.context());
        vectors.lookahead = each.horizon - each.end;
        d_segments.push_back(vectors);
    }
}

void window_queue::finish(std::size_t count, sample* antennas)
{
    const std::size_t width = d_format.num_antennas;
    std::copy_n(&d_antennas[(d_next - d_first) * width], count * width, antennas);
    d_next += count;

    const std::size_t old =
        d_next - d_first - std::min<std::size_t>(d_next - d_first, d_layout.context());
    d_first += old;
    drop_front(d_symbols, old * d_format.num_users);
    drop_front(d_antennas, old * width);
    drop_front(d_powers, old);
    while (d_changes.size() > 1 && d_changes[1].place <= d_first)
        d_changes.pop_front();
    d_burst_ends.erase(d_burst_ends.begin(), d_burst_ends.upper_bound(d_first));
}

std::deque<window_queue::channel_change>::const_iterator
window_queue::change_after(std::uint64_t place) const
{
    return std::partition_point(d_changes.begin(), d_changes.end(), [place](const auto& change) {
        return change.place <= place;
    });
}

const sample* window_queue::channel_at(std::uint64_t place) const
{
    const auto next = change_after(place);
    return next == d_changes.begin() ? nullptr : entries(std::prev(next)->channel);
}

std::uint64_t window_queue::burst_end_after(std::uint64_t place) const
{
    const auto found = d_burst_ends.upper_bound(place);
    return found == d_burst_ends.end() ? never : *found;
}

//! Returns false if more items must come first.
bool window_queue::decide_level_before(std::uint64_t end)
{
    const std::size_t run = independent_vectors::run_length(d_format);
    while (d_first + d_powers.size() < end) {
        const std::size_t decided = d_powers.size();
        const std::uint64_t start = d_first + decided;
        const std::uint64_t horizon =
            std::min(start + oversampled_lookahead(d_format), burst_end_after(start));
        if (horizon > pushed())
            return false;
        const std::size_t visible = horizon - start;
        const independent_vectors ahead(
            d_format, { nullptr, &d_symbols[decided * d_format.num_users], nullptr, visible });
        const double earlier = d_tracker.power();
        const auto change =
            d_tracker.advance(ahead.get().symbols, ahead.get().num_vectors, channel_at(start));
        d_powers.resize(decided + std::min(change.value_or(0) * run, visible), earlier);
        d_powers.resize(decided + std::min(d_tracker.step() * run, visible), d_tracker.power());
    }
    return true;
}

//! Each item gets its own gain, since a window may hold several.
void window_queue::level_symbols_before(std::uint64_t end)
{
    const std::size_t width = d_format.num_users;
    const std::size_t count = end - d_first;
    d_levelled.resize(count * width);
    for (std::size_t first = 0, last = 0; first < count; first = last) {
        const double power = d_powers[first];
        while (last < count && d_powers[last] == power)
            ++last;
        active_kernels().scale_finite(&d_symbols[first * width],
                                      (last - first) * width,
                                      power > 0 ? 1 / std::sqrt(power) : 1,
                                      std::numeric_limits<float>::max(),
                                      &d_levelled[first * width]);
    }
}

} // namespace gr::onebit
