// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancellation.h"
#include <gnuradio/onebit/dac_format.h>
#include <gnuradio/onebit/link.h>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>

namespace gr::onebit {

//! One thread's instance of an algorithm. It never sees idle users.
class worker
{
public:
    virtual ~worker() = default;

    /*!
     * \p channel has unit RMS, summed over its taps, and stays valid until the next call. It is
     * the caller's times \p scale.
     */
    virtual void set_channel(const sample* channel, std::size_t num_users, double scale) = 0;

    /*!
     * Solves one problem of \p length vectors. PSK symbols have modulus 1, QAM symbols are odd
     * integers, and a user that is idle for a part of the problem has 0 there. A waveform is
     * finite.
     */
    virtual void
    solve(const sample* symbols, std::size_t length, sample* antennas, cancellation& cancel) = 0;

    //! Like solve(), for segment::signs. Only for a worker whose traits say so.
    virtual void solve_packed(const sample*, std::size_t, std::uint8_t*, cancellation&)
    {
        throw std::logic_error("this solver does not pack signs");
    }

    //! Like solve(), with the history and the lookahead of a link that is_windowed().
    virtual void solve_windowed(const segment&, cancellation&)
    {
        throw std::logic_error("this solver does not follow a stream");
    }

    //! As solver::warning().
    virtual std::string warning([[maybe_unused]] bool at_end) const { return {}; }
};

struct worker_traits {
    dac_format dac;
    //! On one carrier it solves each vector by itself, so a problem may have any length.
    bool separates_vectors = false;
    bool packs_signs = false;
    //! The fewest vectors for which it pays to wake another thread.
    std::function<std::size_t(const link_format&)> least_per_thread = [](const auto&) { return 1; };
};

//! receive() for symbols as a worker has them.
reception receive_levels(const link_format& format, const segment& vectors);

using worker_factory = std::function<std::unique_ptr<worker>(const link_format&)>;

} // namespace gr::onebit
