// SPDX-License-Identifier: GPL-3.0-or-later
#include "user_queue.h"

namespace gr::onebit {

namespace {

constexpr unsigned datagram_lane = 0;
constexpr unsigned portless_lane = 1;
constexpr unsigned first_flow_lane = 2;
constexpr unsigned num_flow_lanes = 61;

// In frames. CoDel is slow to catch a sender that ignores losses, and never sees an absent user.
constexpr std::uint64_t ip_max_wait = 60;

//! TCP and UDP go by their ports. Pings, and the fragments of any packet, share one lane.
unsigned lane_of_ip(std::string_view packet)
{
    constexpr unsigned tcp = 6;
    constexpr unsigned udp = 17;
    const auto byte = [&](std::size_t index) { return unsigned(std::uint8_t(packet[index])); };
    const std::size_t ports = 4 * (byte(0) & 15);
    if (packet.size() < std::max<std::size_t>(ports, 20) + 4)
        return portless_lane;
    const bool is_fragment = (byte(6) & 0x3F) || byte(7);
    if (is_fragment || (byte(9) != tcp && byte(9) != udp))
        return portless_lane;
    const auto hash = std::hash<std::string_view>()(packet.substr(ports, 4));
    return first_flow_lane + hash % num_flow_lanes;
}

} // namespace

bool user_queue::push(std::uint32_t label, std::string_view packet)
{
    const bool is_ip = label == ip_label;
    lane& waiting = d_lanes[is_ip ? lane_of_ip(packet) : datagram_lane];
    const std::size_t used = is_ip ? ip_bytes() : waiting.packets.bytes();
    // A flood must not shut out the flows that have nothing waiting.
    const bool is_sparse = is_ip && waiting.packets.empty();
    const bool has_room = is_sparse || used + packet.size() <= d_limits.bytes;
    if (!has_room || (d_limits.packets && size() >= *d_limits.packets)) {
        ++d_dropped;
        return false;
    }
    if (waiting.packets.empty())
        waiting.start_tag = std::max(waiting.start_tag, d_virtual_time);
    waiting.packets.push({ label, std::uint32_t(d_frame) }, packet);
    return true;
}

labelled_packet user_queue::pop()
{
    while (lane* waiting = next_lane()) {
        const std::uint32_t waited = sojourn(*waiting);
        const std::uint32_t label = waiting->packets.front().label;
        std::string packet = waiting->packets.pop();
        const std::size_t backlog = waiting->packets.bytes();
        if (label == ip_label && waiting->control.should_drop(d_frame, waited, backlog)) {
            ++d_dropped;
            continue;
        }
        d_virtual_time = waiting->start_tag;
        waiting->start_tag += packet.size();
        return { label, std::move(packet) };
    }
    return {};
}

bool user_queue::next_frame()
{
    ++d_frame;
    bool has_dropped = false;
    for (auto& [key, waiting] : d_lanes) {
        if (d_limits.max_wait)
            has_dropped |= drop_older(waiting, *d_limits.max_wait);
        else if (key != datagram_lane)
            drop_older(waiting, ip_max_wait);
    }
    return has_dropped;
}

std::size_t user_queue::size() const
{
    std::size_t total = 0;
    for (const auto& [key, waiting] : d_lanes)
        total += waiting.packets.size();
    return total;
}

std::size_t user_queue::bytes() const
{
    std::size_t total = 0;
    for (const auto& [key, waiting] : d_lanes)
        total += waiting.packets.bytes();
    return total;
}

std::size_t user_queue::ip_bytes() const
{
    const auto datagrams = d_lanes.find(datagram_lane);
    return bytes() - (datagrams == d_lanes.end() ? 0 : datagrams->second.packets.bytes());
}

std::uint32_t user_queue::sojourn(const lane& waiting) const
{
    return std::uint32_t(d_frame) - waiting.packets.front().arrival;
}

user_queue::lane* user_queue::next_lane()
{
    lane* earliest = nullptr;
    for (auto& [key, waiting] : d_lanes)
        if (!waiting.packets.empty() && (!earliest || waiting.start_tag < earliest->start_tag))
            earliest = &waiting;
    return earliest;
}

bool user_queue::drop_older(lane& waiting, std::uint64_t frames)
{
    const std::uint64_t before = d_dropped;
    while (!waiting.packets.empty() && sojourn(waiting) > frames) {
        waiting.packets.pop();
        ++d_dropped;
    }
    return d_dropped > before;
}

} // namespace gr::onebit
