// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_state.h"
#include <gnuradio/tags.h>
#include <deque>

namespace gr::onebit {

struct margin_total {
    void add(const margin_total& other)
    {
        count += other.count;
        sum += other.sum;
    }

    std::uint64_t count = 0; //!< Vectors in which every user is idle have no margin.
    double sum = 0;
};

//! Sums a stream's safety margins: on the true channel once `channel` tags bring it.
class margin_meter
{
public:
    explicit margin_meter(const link_format& format);

    //! May be called from any thread.
    bool has_true_channel() const { return d_has_true_channel; }

    //! Takes the \p tags of the next batch, which ends before the offset \p end.
    void begin_batch(const std::vector<tag_t>& tags, std::uint64_t end);

    /*!
     * Measures the batch's next segment, which starts at \p offset. \p believed is its reception on
     * the estimate, or null; where that is the true channel, it spares the work.
     */
    margin_total measure(const segment& vectors, std::uint64_t offset, const reception* believed);

private:
    void follow_changes_before(std::uint64_t offset);

    const link_format d_format;
    const pmt::pmt_t d_key = pmt::intern("channel");
    channel_state d_true_channel;
    std::atomic<bool> d_has_true_channel{ false };
    std::deque<tag_t> d_changes; //!< The `channel` tags that are not yet in force.
};

} // namespace gr::onebit
