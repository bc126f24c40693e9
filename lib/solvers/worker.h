// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancellation.h"
#include <gnuradio/onebit/link.h>
#include <functional>
#include <memory>

namespace gr::onebit {

//! One thread's instance of an algorithm. It never sees idle users or a channel's scale.
class worker
{
public:
    virtual ~worker() = default;

    //! \p channel has unit RMS and stays valid until the next call. May allocate.
    virtual void set_channel(const sample* channel, std::size_t num_users) = 0;

    //! PSK \p symbols have modulus 1. Must not allocate.
    virtual void solve(const sample* symbols, sample* antennas, cancellation& cancel) = 0;
};

using worker_factory = std::function<std::unique_ptr<worker>(const link_format&)>;

} // namespace gr::onebit
