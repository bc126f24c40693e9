// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "network/user_queue.h"
#include "warning_limit.h"
#include <gnuradio/basic_block.h>
#include <gnuradio/onebit/api.h>
#include <array>
#include <atomic>
#include <mutex>

namespace gr::onebit {

/*!
 * A bounded queue of packets for each user, filled from a block's message ports.
 *
 * The scheduler empties a port before it calls work(), so a handler in Python would let a flood
 * of packets starve the radio.
 */
class ONEBIT_API packet_queues : public std::enable_shared_from_this<packet_queues>
{
public:
    packet_queues(std::size_t num_users, std::size_t max_packet, const queue_limits& limits);

    void listen(gr::basic_block& block, const pmt::pmt_t& port, bool is_ip);

    //! Removes and returns the user's next packet; without bytes if there is none.
    labelled_packet pop(std::size_t user);

    //! Makes all packets a frame older.
    void next_frame();

    std::size_t waiting(std::size_t user) const;
    //! The bytes that wait for each user, with \p overhead more for each packet.
    std::vector<std::size_t> backlogs(std::size_t overhead) const;
    std::uint64_t dropped(std::size_t user) const;
    std::uint64_t refused() const { return d_refused; }

private:
    enum cause {
        no_pdu,
        bad_length,
        no_user,
        user_type,
        unknown_user,
        bad_flow,
        full,
        stale,
        num_causes
    };

    void offer(const pmt::pmt_t& message, bool is_ip);
    std::optional<std::size_t> checked_user(const pmt::pmt_t& message);
    std::optional<std::uint32_t> checked_flow(const pmt::pmt_t& message);
    std::nullopt_t refuse(cause why, const std::string& fault);
    void warn_of_drop(cause why, std::size_t user, const std::string& fault);

    const std::size_t d_max_packet;
    const queue_limits d_limits;
    const pmt::pmt_t d_user_key = pmt::intern("user");
    const pmt::pmt_t d_flow_key = pmt::intern("flow");
    gr::logger d_log{ "base_station" };
    std::array<warning_limit, num_causes> d_warnings;
    std::atomic<std::uint64_t> d_refused{ 0 };
    mutable std::mutex d_mutex;
    std::vector<user_queue> d_queues;
};

} // namespace gr::onebit
