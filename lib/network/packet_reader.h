// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_fifo.h"
#include <gnuradio/onebit/api.h>
#include <netinet/in.h>
#include <atomic>
#include <condition_variable>
#include <map>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

namespace gr::onebit {

/*!
 * Empties UDP sockets or a TUN interface into bounded lanes, on a thread that needs no GIL.
 *
 * A socket's buffer holds only some hundred datagrams unless root enlarges it, and Python takes
 * them ten times more slowly than a program can send them.
 */
class ONEBIT_API packet_reader
{
public:
    struct packet {
        std::uint32_t source;
        std::string host; //!< The sender's; empty from an interface.
        int port;
        std::string bytes;
    };

    //! The offset of a big-endian 32-bit field in each packet, and its value for lane 0.
    using sorting = std::pair<std::size_t, std::uint32_t>;

    /*!
     * A packet's lane follows from its field, or without \p sort_by is its source. The last lane
     * takes what fits no other. Each holds \p lane_bytes.
     */
    packet_reader(std::size_t num_lanes, std::size_t lane_bytes, std::optional<sorting> sort_by);
    ~packet_reader();

    //! The descriptor must not block, and must stay open until it is removed.
    void add(int descriptor, std::uint32_t source);
    void remove(int descriptor);

    void start();
    void stop();

    //! Waits for packets in the first \p num_lanes lanes, and takes from those in turn.
    std::vector<packet> take(std::size_t most, std::size_t num_lanes, double seconds);

    std::size_t waiting(std::size_t lane) const;
    std::uint64_t dropped(std::size_t lane) const;
    //! Failed reads, which on a socket tell of a datagram that was sent and refused.
    std::uint64_t errors(std::size_t lane) const;
    int last_error() const { return d_last_error; }

private:
    struct origin {
        std::uint32_t source;
        sockaddr_in6 sender; //!< It has room for an IPv4 address too.
    };

    struct input {
        std::uint32_t source;
        bool is_socket;
    };

    struct lane {
        packet_fifo<origin> packets;
        std::uint64_t dropped = 0;
        std::uint64_t errors = 0;
    };

    void run();
    void read_from(int descriptor);
    void store(const origin& from, std::string_view bytes);
    std::size_t lane_of(std::uint32_t source, std::string_view bytes) const;

    const std::size_t d_lane_bytes;
    const std::optional<sorting> d_sort_by;
    const int d_epoll;
    std::vector<char> d_buffer;
    std::thread d_thread;
    std::atomic<bool> d_is_running{ false };
    std::atomic<int> d_last_error{ 0 };

    std::mutex d_inputs_mutex;
    std::map<int, input> d_inputs;

    mutable std::mutex d_lanes_mutex;
    std::condition_variable d_arrival;
    std::vector<lane> d_lanes;
    std::size_t d_turn = 0;
};

} // namespace gr::onebit
