// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <map>

namespace gr::onebit {

/*!
 * Every block that streams connect to \p block in a starting flowgraph, by its unique_id(): its
 * relative rate, and the block that feeds each of its inputs.
 */
inline std::map<long, std::pair<double, std::vector<long>>> wiring(const gr::block_sptr& block)
{
    std::map<long, std::pair<double, std::vector<long>>> found;
    for (std::vector<gr::block_sptr> next{ block }; !next.empty();) {
        const auto current = next.back();
        next.pop_back();
        const auto detail = current->detail();
        if (!detail || found.count(current->unique_id()))
            continue;
        auto& [rate, sources] = found[current->unique_id()];
        rate = current->relative_rate();
        for (int port = 0; port < detail->ninputs(); ++port) {
            next.push_back(detail->input(port)->buffer()->link());
            sources.push_back(next.back()->unique_id());
        }
        for (int port = 0; port < detail->noutputs(); ++port)
            for (std::size_t reader = 0; reader < detail->output(port)->nreaders(); ++reader)
                next.push_back(detail->output(port)->reader(reader)->link());
    }
    return found;
}

} // namespace gr::onebit
