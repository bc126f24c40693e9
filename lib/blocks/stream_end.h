// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <optional>

namespace gr::onebit {

//! The items that wait on an input, and whether its stream has ended.
inline std::pair<int, bool> waiting(const gr::block& block, int port)
{
    const auto reader = block.detail()->input(port);
    gr::thread::scoped_lock lock(*reader->mutex());
    return { reader->items_available(), reader->done() };
}

/*!
 * All that is left on input 0 once its stream has ended, and nothing until then. With it, a
 * block that works on groups of items can finish a last, short group.
 */
inline std::optional<int> items_left(const gr::block& block)
{
    const auto [count, ended] = waiting(block, 0);
    return ended ? std::optional(count) : std::nullopt;
}

} // namespace gr::onebit
