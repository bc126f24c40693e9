// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_reader.h"
#include <arpa/inet.h>
#include <sys/epoll.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <array>
#include <cstring>
#include <system_error>

namespace gr::onebit {

namespace {

constexpr std::size_t largest_packet = 1 << 16;
constexpr int reads_in_a_turn = 64;
constexpr int poll_milliseconds = 50;

int checked(int result)
{
    if (result < 0)
        throw std::system_error(errno, std::generic_category(), "cannot watch the network");
    return result;
}

//! From Linux 6.12 on, a thread that asks for short time slices wakes sooner. It needs no rights.
void ask_for_short_slices()
{
    // struct sched_attr, which older C libraries lack.
    struct {
        std::uint32_t size;
        std::uint32_t policy;
        std::uint64_t flags;
        std::int32_t nice;
        std::uint32_t priority;
        std::uint64_t runtime;
        std::uint64_t deadline;
        std::uint64_t period;
    } attributes{};
    if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0)
        return;
    attributes.runtime = 100'000; // In nanoseconds, the least that it takes.
    syscall(SYS_sched_setattr, 0, &attributes, 0);
}

std::string host_of(const sockaddr_in6& address)
{
    std::array<char, INET6_ADDRSTRLEN> text{};
    if (address.sin6_family == AF_INET6) {
        inet_ntop(AF_INET6, &address.sin6_addr, text.data(), text.size());
    } else if (address.sin6_family == AF_INET) {
        sockaddr_in narrow;
        std::memcpy(&narrow, &address, sizeof narrow);
        inet_ntop(AF_INET, &narrow.sin_addr, text.data(), text.size());
    }
    return text.data();
}

} // namespace

packet_reader::packet_reader(std::size_t num_lanes,
                             std::size_t lane_bytes,
                             std::optional<sorting> sort_by)
    : d_lane_bytes(lane_bytes),
      d_sort_by(sort_by),
      d_epoll(checked(epoll_create1(EPOLL_CLOEXEC))),
      d_buffer(largest_packet),
      d_lanes(num_lanes)
{
}

packet_reader::~packet_reader()
{
    stop();
    close(d_epoll);
}

void packet_reader::add(int descriptor, std::uint32_t source)
{
    struct stat status;
    checked(fstat(descriptor, &status));
    epoll_event event{};
    event.events = EPOLLIN;
    event.data.fd = descriptor;
    std::lock_guard lock(d_inputs_mutex);
    checked(epoll_ctl(d_epoll, EPOLL_CTL_ADD, descriptor, &event));
    d_inputs[descriptor] = { source, S_ISSOCK(status.st_mode) };
}

void packet_reader::remove(int descriptor)
{
    std::lock_guard lock(d_inputs_mutex);
    epoll_ctl(d_epoll, EPOLL_CTL_DEL, descriptor, nullptr);
    d_inputs.erase(descriptor);
}

void packet_reader::start()
{
    if (!d_is_running.exchange(true))
        d_thread = std::thread([this] { run(); });
}

void packet_reader::stop()
{
    if (d_is_running.exchange(false))
        d_thread.join();
}

void packet_reader::run()
{
    ask_for_short_slices();
    std::array<epoll_event, 64> events;
    while (d_is_running) {
        const int count = epoll_wait(d_epoll, events.data(), events.size(), poll_milliseconds);
        for (int index = 0; index < count; ++index)
            read_from(events[index].data.fd);
        if (count > 0)
            d_arrival.notify_all();
    }
}

void packet_reader::read_from(int descriptor)
{
    // Held throughout, or the descriptor could be closed and become another source's.
    std::lock_guard lock(d_inputs_mutex);
    const auto found = d_inputs.find(descriptor);
    if (found == d_inputs.end())
        return;
    const auto [source, is_socket] = found->second;
    for (int turn = 0; turn < reads_in_a_turn; ++turn) {
        origin from{ source, {} };
        auto* sender = reinterpret_cast<sockaddr*>(&from.sender);
        socklen_t room = sizeof from.sender;
        const ssize_t length =
            is_socket ? recvfrom(descriptor, d_buffer.data(), d_buffer.size(), 0, sender, &room)
                      : read(descriptor, d_buffer.data(), d_buffer.size());
        if (length >= 0) {
            store(from, { d_buffer.data(), std::size_t(length) });
            continue;
        }
        if (errno != EAGAIN && errno != EINTR) {
            d_last_error = errno;
            std::lock_guard lanes_lock(d_lanes_mutex);
            ++d_lanes[lane_of(source, {})].errors;
            if (!is_socket) // An interface that has gone would wake this thread for ever.
                epoll_ctl(d_epoll, EPOLL_CTL_DEL, descriptor, nullptr);
        }
        return;
    }
}

void packet_reader::store(const origin& from, std::string_view bytes)
{
    std::lock_guard lock(d_lanes_mutex);
    lane& own = d_lanes[lane_of(from.source, bytes)];
    // The count bounds datagrams without bytes.
    if (std::max(own.packets.bytes(), own.packets.size()) >= d_lane_bytes)
        ++own.dropped;
    else
        own.packets.push(from, bytes);
}

std::size_t packet_reader::lane_of(std::uint32_t source, std::string_view bytes) const
{
    const std::size_t last = d_lanes.size() - 1;
    if (!d_sort_by)
        return std::min<std::size_t>(source, last);
    const auto [offset, first] = *d_sort_by;
    std::uint32_t field;
    if (bytes.size() < offset + sizeof field)
        return last;
    std::memcpy(&field, bytes.data() + offset, sizeof field);
    return std::min<std::size_t>(ntohl(field) - first, last);
}

std::vector<packet_reader::packet>
packet_reader::take(std::size_t most, std::size_t num_lanes, double seconds)
{
    num_lanes = std::min(num_lanes, d_lanes.size());
    const auto has_packets = [&] {
        return std::any_of(d_lanes.begin(), d_lanes.begin() + num_lanes, [](const lane& each) {
            return !each.packets.empty();
        });
    };
    std::unique_lock lock(d_lanes_mutex);
    d_arrival.wait_for(lock, std::chrono::duration<double>(seconds), has_packets);

    std::vector<packet> taken;
    std::size_t empty_in_a_row = 0;
    while (empty_in_a_row < num_lanes && taken.size() < most) {
        auto& waiting = d_lanes[d_turn++ % num_lanes].packets;
        if (waiting.empty()) {
            ++empty_in_a_row;
            continue;
        }
        empty_in_a_row = 0;
        const origin from = waiting.front();
        // Both families have the port in the same place.
        const int port = ntohs(from.sender.sin6_port);
        taken.push_back({ from.source, host_of(from.sender), port, waiting.pop() });
    }
    return taken;
}

std::size_t packet_reader::waiting(std::size_t lane) const
{
    std::lock_guard lock(d_lanes_mutex);
    return d_lanes.at(lane).packets.size();
}

std::uint64_t packet_reader::dropped(std::size_t lane) const
{
    std::lock_guard lock(d_lanes_mutex);
    return d_lanes.at(lane).dropped;
}

std::uint64_t packet_reader::errors(std::size_t lane) const
{
    std::lock_guard lock(d_lanes_mutex);
    return d_lanes.at(lane).errors;
}

} // namespace gr::onebit
