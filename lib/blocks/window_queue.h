// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solvers/level/level_tracker.h"
#include <gnuradio/onebit/link.h>
#include <pmt/pmt.h>
#include <deque>
#include <set>
#include <vector>

namespace gr::onebit {

/*!
 * Holds the items of a link that is_windowed() until their lookahead has come, and then as history.
 *
 * Its steps start with each new channel and each burst, and so at the same items however the
 * stream arrives. Places count from the first item.
 */
class ONEBIT_API window_queue
{
public:
    explicit window_queue(const link_format& format);

    //! The most items that must follow one before it is solved.
    static std::size_t latency(const link_format& format, bool follows_level);

    //! The items that have come and are not yet solved.
    std::size_t waiting() const { return pushed() - d_next; }

    void push(const sample* symbols, std::size_t count);

    //! These two count \p place from the first of the items that will be pushed next.
    void set_channel(std::size_t place, const pmt::pmt_t& channel);
    void end_burst_before(std::size_t place) { d_burst_ends.insert(pushed() + place); }

    /*!
     * Makes the segments() of the steps that are ready, about \p wanted items at most, and returns
     * their number of items. Those without a channel are in no segment, and get silence.
     */
    std::size_t cut(std::size_t wanted, bool follows_level);

    const std::vector<segment>& segments() const { return d_segments; }

    //! The level of item \p i of the last cut(), which must have followed it.
    double power_at(std::size_t i) const { return d_powers[d_next - d_first + i]; }

    //! Takes the \p count items of the last cut() as solved, and copies them to \p antennas.
    void finish(std::size_t count, sample* antennas);

private:
    struct channel_change {
        std::uint64_t place;
        pmt::pmt_t channel;
        std::uint64_t last_jump; //!< Where the history ends.
    };

    //! The items of a segment, and the end of its lookahead.
    struct span {
        std::uint64_t start;
        std::uint64_t end;
        std::uint64_t horizon;
    };

    //! The place of the next item to come.
    std::uint64_t pushed() const { return d_first + d_symbols.size() / d_format.num_users; }

    std::deque<channel_change>::const_iterator change_after(std::uint64_t place) const;
    const sample* channel_at(std::uint64_t place) const;
    std::uint64_t burst_end_after(std::uint64_t place) const;
    bool decide_level_before(std::uint64_t end);
    void level_symbols_before(std::uint64_t end);
    void make_segments(const std::vector<span>& spans, bool follows_level);

    const link_format d_format;
    const window_layout d_layout;
    std::uint64_t d_first = 0;     //!< Of the history.
    std::uint64_t d_next = 0;      //!< The first that waits.
    std::vector<sample> d_symbols; //!< From d_first on, like the next three.
    std::vector<sample> d_levelled;
    std::vector<sample> d_antennas;
    std::vector<double> d_powers; //!< As far as the level is decided.
    std::deque<channel_change> d_changes;
    std::set<std::uint64_t> d_burst_ends;
    level_tracker d_tracker;
    std::vector<segment> d_segments;
};

} // namespace gr::onebit
