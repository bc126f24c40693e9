// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "handover.h"
#include <functional>
#include <memory>

namespace gr::onebit {

//! Gives a segment's windows to threads in order, each joined to its neighbours.
class window_chain
{
public:
    struct window {
        //! However its thread leaves it, the next must not wait for ever.
        ~window()
        {
            if (after)
                after->abandon();
        }

        std::size_t index;
        std::shared_ptr<handover> before;
        std::shared_ptr<handover> after;
    };

    using handover_factory = std::function<std::shared_ptr<handover>()>;

    window_chain(std::shared_ptr<handover> sent, std::size_t num_windows, handover_factory make)
        : d_last(std::move(sent)), d_num_windows(num_windows), d_make(std::move(make))
    {
    }

    //! Returns null when none is left.
    std::unique_ptr<window> take()
    {
        std::lock_guard lock(d_mutex);
        if (d_next == d_num_windows)
            return {};
        std::unique_ptr<window> taken(new window{ d_next, d_last, d_make() });
        d_last = taken->after;
        ++d_next;
        return taken;
    }

private:
    std::mutex d_mutex;
    std::shared_ptr<handover> d_last;
    std::size_t d_next = 0;
    const std::size_t d_num_windows;
    const handover_factory d_make;
};

} // namespace gr::onebit
