// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signal_level.h"
#include <optional>

namespace gr::onebit {

//! The vectors that level_tracker::advance() wants to see.
inline std::size_t level_lookahead(const link_format& format)
{
    return lookahead_samples / format.num_users;
}

/*!
 * Follows a stream's level in steps. It changes only where the signal does: at a burst's start, at
 * a jump in its power, or after a long drift. For that it looks ahead.
 */
class ONEBIT_API level_tracker
{
public:
    explicit level_tracker(const link_format& format);

    //! The vectors for which one call of advance() decides.
    std::size_t step() const { return d_step; }

    //! The level in force; 0 until there has been a signal.
    double power() const { return d_level.power; }

    /*!
     * Decides for the next step() vectors, of the \p visible ones at \p symbols. Returns how many
     * of them come before a new power(), if there is one. \p channel is as for level_meter.
     */
    std::optional<std::size_t>
    advance(const sample* symbols, std::size_t visible, const sample* channel);

private:
    struct view {
        const level_meter& meter;
        const sample* symbols;
        std::size_t count;
    };

    struct change {
        std::size_t place;
        signal_level level;
    };

    bool may_have_pause(const view& ahead) const;
    std::optional<std::size_t> find_onset(const view& ahead);
    void remember_last_powers(const view& ahead);
    std::optional<change> change_at_onset(const view& ahead, std::size_t place) const;
    std::optional<change> change_within_burst(const view& ahead) const;
    signal_level passage_from(const view& ahead, std::size_t place) const;
    bool misses_level(const signal_level& found, double slack) const;
    std::size_t change_point(const view& ahead, double new_power) const;

    link_format d_format;
    std::size_t d_step;
    signal_level d_level;
    std::vector<double> d_powers; //!< Of the last few vectors, and while searching of the next.
    double d_last_step_power = 0;
    double d_recent_power = 0; //!< A running mean of the last few steps.
};

} // namespace gr::onebit
