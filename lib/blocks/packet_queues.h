// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "warning_limit.h"
#include <gnuradio/basic_block.h>
#include <gnuradio/onebit/api.h>
#include <atomic>
#include <deque>
#include <mutex>

namespace gr::onebit {

/*!
 * A bounded queue of packets for each user, filled from a block's message port.
 *
 * The scheduler empties a port before it calls work(), so a handler in Python would let a flood
 * of packets starve the radio.
 */
class ONEBIT_API packet_queues : public std::enable_shared_from_this<packet_queues>
{
public:
    packet_queues(std::size_t num_users, std::size_t capacity, std::size_t max_bytes);

    void listen(gr::basic_block& block, const pmt::pmt_t& port);

    //! Removes and returns the user's oldest packet; empty if there is none.
    std::string pop(std::size_t user);

    std::size_t waiting(std::size_t user) const;
    std::uint64_t dropped() const { return d_dropped; }
    std::uint64_t refused() const { return d_refused; }

private:
    void offer(const pmt::pmt_t& message);
    long user_of(const pmt::pmt_t& message) const;

    const std::size_t d_capacity;
    const std::size_t d_max_bytes;
    const pmt::pmt_t d_user_key = pmt::intern("user");
    gr::logger d_log{ "base_station" };
    warning_limit d_warnings;
    std::atomic<std::uint64_t> d_dropped{ 0 }, d_refused{ 0 };
    mutable std::mutex d_mutex;
    std::vector<std::deque<std::string>> d_queues;
};

} // namespace gr::onebit
