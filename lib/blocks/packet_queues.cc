// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_queues.h"

namespace gr::onebit {

namespace {

using std::to_string;

//! Returns what a PDU's metadata holds under a key, or null.
pmt::pmt_t metadata_entry(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    try {
        return pmt::dict_ref(pmt::car(message), key, nullptr);
    } catch (const std::logic_error&) { // The base of all of PMT's complaints.
        return nullptr;
    }
}

} // namespace

packet_queues::packet_queues(std::size_t num_users,
                             std::size_t capacity,
                             std::size_t max_bytes,
                             std::optional<std::uint64_t> max_wait)
    : d_capacity(capacity), d_max_bytes(max_bytes), d_max_wait(max_wait), d_queues(num_users)
{
}

void packet_queues::listen(gr::basic_block& block, const pmt::pmt_t& port)
{
    block.set_msg_handler(
        port, [queues = shared_from_this()](const pmt::pmt_t& message) { queues->offer(message); });
}

std::string packet_queues::queue::pop()
{
    std::string oldest = std::move(packets.front().bytes);
    packets.pop_front();
    bytes -= oldest.size();
    return oldest;
}

std::string packet_queues::pop(std::size_t user)
{
    std::lock_guard lock(d_mutex);
    return d_queues.at(user).packets.empty() ? "" : d_queues[user].pop();
}

void packet_queues::next_frame()
{
    std::lock_guard lock(d_mutex);
    ++d_frame;
    for (std::size_t user = 0; d_max_wait && user < d_queues.size(); ++user) {
        const auto& packets = d_queues[user].packets;
        while (!packets.empty() && d_frame - packets.front().arrival > *d_max_wait) {
            d_queues[user].pop();
            drop(stale,
                 user,
                 "it waited for more than max_wait, " + to_string(*d_max_wait) + " frames");
        }
    }
}

std::size_t packet_queues::waiting(std::size_t user) const
{
    std::lock_guard lock(d_mutex);
    return d_queues.at(user).packets.size();
}

std::vector<std::size_t> packet_queues::backlogs(std::size_t overhead) const
{
    std::lock_guard lock(d_mutex);
    std::vector<std::size_t> bytes;
    for (const auto& waiting : d_queues)
        bytes.push_back(waiting.bytes + overhead * waiting.packets.size());
    return bytes;
}

std::uint64_t packet_queues::dropped(std::size_t user) const
{
    std::lock_guard lock(d_mutex);
    return d_queues.at(user).dropped;
}

void packet_queues::offer(const pmt::pmt_t& message)
{
    const auto user = checked_user(message);
    if (!user)
        return;
    std::size_t length;
    const auto* bytes = pmt::u8vector_elements(pmt::cdr(message), length);
    std::lock_guard lock(d_mutex);
    auto& waiting = d_queues[*user];
    if (waiting.packets.size() == d_capacity)
        return drop(full, *user, "the queue already holds queue_length, " + to_string(d_capacity));
    waiting.packets.push_back({ { bytes, bytes + length }, d_frame });
    waiting.bytes += length;
}

//! Returns the user of a valid packet, and refuses any other message.
std::optional<std::size_t> packet_queues::checked_user(const pmt::pmt_t& message)
{
    if (!message || !pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        return refuse(no_pdu, "it is not a PDU of bytes, a pair of metadata and a u8vector");
    const std::size_t length = pmt::length(pmt::cdr(message));
    if (length == 0 || length > d_max_bytes)
        return refuse(bad_length,
                      "it has " + to_string(length) + " bytes, not 1 to " + to_string(d_max_bytes));

    const auto user = metadata_entry(message, d_user_key);
    const auto allowed = [&] { return "an integer from 0 to " + to_string(d_queues.size() - 1); };
    if (!user)
        return refuse(no_user,
                      "its metadata has no 'user'; set that to " + allowed() +
                          ", as the block PDU Set can");
    if (!pmt::is_uint64(user) && !pmt::is_integer(user))
        return refuse(user_type,
                      "its 'user' is " +
                          std::string(pmt::is_symbol(user) ? "text" : "of another type") +
                          ", not " + allowed());
    if ((pmt::is_integer(user) && pmt::to_long(user) < 0) ||
        pmt::to_uint64(user) >= d_queues.size())
        return refuse(unknown_user,
                      "its 'user' is " + pmt::write_string(user) + ", not " + allowed());
    return pmt::to_uint64(user);
}

std::nullopt_t packet_queues::refuse(cause why, const std::string& fault)
{
    ++d_refused;
    if (d_warnings[why].may_warn())
        d_log.warn("ignored a bad packet ({} so far): {}", refused(), fault);
    return std::nullopt;
}

void packet_queues::drop(cause why, std::size_t user, const std::string& fault)
{
    ++d_queues[user].dropped;
    if (d_warnings[why].may_warn())
        d_log.warn(
            "dropped a packet for user {} ({} so far): {}; that user is absent or is sent too much",
            user,
            d_queues[user].dropped,
            fault);
}

} // namespace gr::onebit
