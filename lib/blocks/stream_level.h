// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solvers/level/level_tracker.h"
#include <algorithm>
#include <cstdint>
#include <optional>

namespace gr::onebit {

//! A level_tracker on a stream's offsets, so that no step depends on how the scheduler cuts it.
class stream_level
{
public:
    explicit stream_level(const link_format& format) : d_tracker(format) {}

    //! Whether decide() must be called before the item at \p offset.
    bool is_undecided(std::uint64_t offset) const { return offset >= d_decided_until; }

    //! Decides for the next few items, from the \p visible ones that start at \p offset.
    void
    decide(std::uint64_t offset, const sample* symbols, std::size_t visible, const sample* channel)
    {
        d_earlier_power = d_tracker.power();
        const auto change = d_tracker.advance(symbols, visible, channel);
        d_change_at = change ? std::optional(offset + *change) : std::nullopt;
        d_decided_until = offset + std::min(d_tracker.step(), visible);
    }

    double power_at(std::uint64_t offset) const
    {
        return changes_after(offset) ? d_earlier_power : d_tracker.power();
    }

    //! Returns the offset up to which power_at(offset) is known to hold.
    std::uint64_t holds_until(std::uint64_t offset) const
    {
        return changes_after(offset) ? std::min(*d_change_at, d_decided_until) : d_decided_until;
    }

private:
    bool changes_after(std::uint64_t offset) const { return d_change_at && *d_change_at > offset; }

    level_tracker d_tracker;
    double d_earlier_power = 0;
    std::optional<std::uint64_t> d_change_at;
    std::uint64_t d_decided_until = 0;
};

} // namespace gr::onebit
