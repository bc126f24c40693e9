// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codel.h"
#include "packet_fifo.h"
#include <map>

namespace gr::onebit {

//! closed_loop/envelopes.py defines the labels.
constexpr std::uint32_t plain_label = 0;
constexpr std::uint32_t ip_label = 1;
constexpr std::uint32_t num_labels = 1u << 31;

struct labelled_packet {
    std::uint32_t label = plain_label;
    std::string bytes;
};

struct queue_limits {
    std::size_t bytes; //!< Of the datagrams, and again of the IP packets.
    std::optional<std::size_t> packets;
    std::optional<std::uint64_t> max_wait; //!< In frames.
};

/*!
 * The packets that wait for one user.
 *
 * Datagrams keep their order, and by default wait for as long as it takes. IP packets are hashed
 * to flows with a CoDel each, as in FQ-CoDel (RFC 8290). The flows and the datagrams take turns, by
 * start-time fair queueing.
 */
class user_queue
{
public:
    explicit user_queue(const queue_limits& limits) : d_limits(limits) {}

    //! Returns false if the packet found no room, and was dropped.
    bool push(std::uint32_t label, std::string_view packet);

    //! Removes and returns the packet whose turn it is; without bytes if there is none.
    labelled_packet pop();

    //! Makes all packets a frame older. Returns whether max_wait dropped any.
    bool next_frame();

    std::size_t size() const;
    std::size_t bytes() const;
    std::uint64_t dropped() const { return d_dropped; }

private:
    struct header {
        std::uint32_t label;
        std::uint32_t arrival; //!< The frame, which may wrap.
    };

    struct lane {
        packet_fifo<header> packets;
        std::uint64_t start_tag = 0;
        codel control;
    };

    std::uint32_t sojourn(const lane& waiting) const;
    std::size_t ip_bytes() const;
    lane* next_lane();
    bool drop_older(lane& waiting, std::uint64_t frames);

    const queue_limits d_limits;
    std::map<unsigned, lane> d_lanes;
    std::uint64_t d_frame = 0;
    std::uint64_t d_virtual_time = 0;
    std::uint64_t d_dropped = 0;
};

} // namespace gr::onebit
