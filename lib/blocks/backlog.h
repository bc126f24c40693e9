// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/block_registry.h>
#include <algorithm>

namespace gr::onebit {

//! The most messages that wait at any port which \p port feeds. GNU Radio never bounds them.
inline std::size_t backlog(gr::basic_block& block, const pmt::pmt_t& port)
{
    std::size_t most = 0;
    for (auto rest = block.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto target = pmt::car(rest);
        const auto subscriber = global_block_registry.block_lookup(pmt::car(target));
        most = std::max(most, subscriber->nmsgs(pmt::cdr(target)));
    }
    return most;
}

} // namespace gr::onebit
