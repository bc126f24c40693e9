// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <optional>

namespace gr::onebit {

/*!
 * All that is left on input 0 once its stream has ended, and nothing until then. With it, a
 * block that works on groups of items can finish a last, short group.
 */
inline std::optional<int> items_left(const gr::block& block)
{
    const auto reader = block.detail()->input(0);
    gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() ? std::optional(reader->items_available()) : std::nullopt;
}

} // namespace gr::onebit
