// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "warning_limit.h"
#include <gnuradio/basic_block.h>
#include <gnuradio/onebit/api.h>
#include <array>
#include <atomic>
#include <deque>
#include <mutex>
#include <optional>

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
    //! A packet is dropped once it has waited for more than \p max_wait frames.
    packet_queues(std::size_t num_users,
                  std::size_t capacity,
                  std::size_t max_bytes,
                  std::optional<std::uint64_t> max_wait);

    void listen(gr::basic_block& block, const pmt::pmt_t& port);

    //! Removes and returns the user's oldest packet; empty if there is none.
    std::string pop(std::size_t user);

    //! Makes all packets a frame older.
    void next_frame();

    std::size_t waiting(std::size_t user) const;
    //! The bytes that wait for each user, with \p overhead more for each packet.
    std::vector<std::size_t> backlogs(std::size_t overhead) const;
    std::uint64_t dropped(std::size_t user) const;
    std::uint64_t refused() const { return d_refused; }

private:
    enum cause { no_pdu, bad_length, no_user, user_type, unknown_user, full, stale, num_causes };

    struct packet {
        std::string bytes;
        std::uint64_t arrival; //!< The frame.
    };

    struct queue {
        std::deque<packet> packets;
        std::size_t bytes = 0;
        std::uint64_t dropped = 0;

        std::string pop();
    };

    void offer(const pmt::pmt_t& message);
    std::optional<std::size_t> checked_user(const pmt::pmt_t& message);
    std::nullopt_t refuse(cause why, const std::string& fault);
    void drop(cause why, std::size_t user, const std::string& fault);

    const std::size_t d_capacity;
    const std::size_t d_max_bytes;
    const std::optional<std::uint64_t> d_max_wait;
    const pmt::pmt_t d_user_key = pmt::intern("user");
    gr::logger d_log{ "base_station" };
    std::array<warning_limit, num_causes> d_warnings;
    std::atomic<std::uint64_t> d_refused{ 0 };
    mutable std::mutex d_mutex;
    std::uint64_t d_frame = 0;
    std::vector<queue> d_queues;
};

} // namespace gr::onebit
