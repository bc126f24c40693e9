// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstddef>
#include <optional>

namespace gr::onebit {

//! CoDel, the active queue management of Nichols and Jacobson (RFC 8289), with times in frames.
class codel
{
public:
    //! Judges the packet at the head of a queue, which has \p backlog bytes behind it.
    bool should_drop(double now, double sojourn, std::size_t backlog)
    {
        if (sojourn < target || backlog <= full_packet) {
            d_above_since.reset();
            d_is_dropping = false;
            return false;
        }
        if (!d_above_since)
            d_above_since = now;
        if (!d_is_dropping) {
            if (now < *d_above_since + interval)
                return false;
            begin_dropping(now);
        } else if (now < d_next_drop) {
            return false;
        } else {
            ++d_count;
        }
        d_next_drop += interval / std::sqrt(d_count);
        return true;
    }

private:
    // A round trip takes about four frames, and a full packet one or more. The RFC's 5% of the
    // round trip would leave such a link idle after each drop.
    static constexpr double target = 6;
    static constexpr double interval = 20;
    static constexpr std::size_t full_packet = 1500;

    //! Soon after a spell of dropping, the next starts at the rate which ended that.
    void begin_dropping(double now)
    {
        const unsigned last_spell = d_count - d_first_count;
        const bool is_recent = now < d_next_drop + 16 * interval;
        d_count = last_spell > 1 && is_recent ? last_spell : 1;
        d_first_count = d_count;
        d_next_drop = now;
        d_is_dropping = true;
    }

    std::optional<double> d_above_since;
    bool d_is_dropping = false;
    double d_next_drop = 0;
    unsigned d_count = 0;
    unsigned d_first_count = 0;
};

} // namespace gr::onebit
