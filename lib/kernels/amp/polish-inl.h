// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_POLISH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_POLISH_INL_H
#undef ONEBIT_POLISH_INL_H
#else
#define ONEBIT_POLISH_INL_H
#endif

#include "kernels/amp/flip_search-inl.h"
#include "solvers/batch/worker.h"
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! A flip search over every sign of the vectors that another precoder has written. It skips the
//! vectors whose margin is above \p good_margin.
template <typename Targets>
class polish final : public worker
{
public:
    polish(const link_format& format, float good_margin)
        : d_good_margin(good_margin),
          d_format(format),
          d_channel(format),
          d_targets(format),
          d_search(d_channel),
          d_x(2 * padded(format.num_antennas))
    {
    }

    void set_channel(const sample* channel, size_t num_users, double) override
    {
        d_channel.assign(channel, num_users);
        d_channel.keep_columns();
        d_format.num_users = num_users;
        d_units.assign(2 * padded(num_users), 0);
    }

    void
    solve(const sample* symbols, size_t length, sample* antennas, cancellation& cancel) override
    {
        const size_t count = d_channel.num_antennas;
        const size_t users = d_channel.num_users;
        const reception given =
            receive_levels(d_format, { d_channel.entries.data(), symbols, antennas, length });
        if (d_format.qam)
            keep_units(given.scales);
        for (size_t t = 0; t < length && !cancel.requested(); ++t, antennas += count) {
            if (given.margins[t] > d_good_margin)
                continue;
            d_targets.set_symbols(symbols + t * users, users, 1);
            d_search.set_boundaries(
                tuning::polish_sharpness, [this](size_t side, size_t user) HWY_ATTR {
                    return d_targets.side(
                        side, user, load(&d_units[side / 2 * d_units.size() / 2 + user]));
                });
            d_candidates.clear();
            for (const bool imaginary : { false, true })
                for (size_t n = 0; n < count; ++n)
                    d_candidates.push_back({ n, one_bit::change(antennas[n], {}, imaginary) });
            split(antennas, count, d_x.data());
            d_search.improve(d_x.data(), d_candidates, tuning::polish_patience, cancel);
            // The smooth cost would sometimes pay for other users' distance with an error.
            if (given.errors[t] > 0 || d_search.crossings(d_x.data()) == 0)
                join(d_x.data(), count, antennas);
        }
    }

private:
    //! The search keeps the scales that the first precoder gave the block.
    void keep_units(std::vector<sample> units)
    {
        scale(units.data(),
              units.size(),
              M_SQRT2 / std::sqrt(qam_levels(d_format.order).energy),
              units.data());
        split(units.data(), units.size(), d_units.data());
    }

    const float d_good_margin;
    link_format d_format;
    equalized_channel d_channel;
    Targets d_targets;
    flip_search<Targets::sides> d_search;
    floats d_x;
    floats d_units;
    std::vector<flip> d_candidates;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
