// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_queues.h"

namespace gr::onebit {

packet_queues::packet_queues(std::size_t num_users, std::size_t capacity, std::size_t max_bytes)
    : d_capacity(capacity), d_max_bytes(max_bytes), d_queues(num_users)
{
}

void packet_queues::listen(gr::basic_block& block, const pmt::pmt_t& port)
{
    block.set_msg_handler(
        port, [queues = shared_from_this()](const pmt::pmt_t& message) { queues->offer(message); });
}

std::string packet_queues::pop(std::size_t user)
{
    std::lock_guard lock(d_mutex);
    auto& queue = d_queues.at(user);
    if (queue.empty())
        return {};
    std::string packet = std::move(queue.front());
    queue.pop_front();
    return packet;
}

std::size_t packet_queues::waiting(std::size_t user) const
{
    std::lock_guard lock(d_mutex);
    return d_queues.at(user).size();
}

void packet_queues::offer(const pmt::pmt_t& message)
{
    const long user = user_of(message);
    if (user < 0) {
        ++d_refused;
        if (d_warnings.may_warn())
            d_log.warn("ignored a bad packet ({} so far): expected a PDU of 1 to {} bytes, with "
                       "an integer 'user' from 0 to {} in its metadata",
                       refused(),
                       d_max_bytes,
                       d_queues.size() - 1);
        return;
    }
    std::size_t length;
    const auto* bytes = pmt::u8vector_elements(pmt::cdr(message), length);
    std::lock_guard lock(d_mutex);
    if (d_queues[user].size() < d_capacity) {
        d_queues[user].emplace_back(bytes, bytes + length);
        return;
    }
    ++d_dropped;
    if (d_warnings.may_warn())
        d_log.warn(
            "dropped a packet ({} so far): user {} is absent or is sent too much", dropped(), user);
}

//! Returns the packet's user, or -1 unless the message is a valid packet.
long packet_queues::user_of(const pmt::pmt_t& message) const
{
    if (!message || !pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        return -1;
    const std::size_t length = pmt::length(pmt::cdr(message));
    if (length == 0 || length > d_max_bytes)
        return -1;
    try {
        const auto value = pmt::dict_ref(pmt::car(message), d_user_key, pmt::PMT_NIL);
        const std::uint64_t user = pmt::to_uint64(value);
        return user < d_queues.size() ? long(user) : -1;
    } catch (const std::logic_error&) { // The base of all of PMT's complaints.
        return -1;
    }
}

} // namespace gr::onebit
