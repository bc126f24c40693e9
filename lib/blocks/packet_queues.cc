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
                             std::size_t max_packet,
                             const queue_limits& limits)
    : d_max_packet(max_packet), d_limits(limits), d_queues(num_users, user_queue(limits))
{
}

void packet_queues::listen(gr::basic_block& block, const pmt::pmt_t& port, bool is_ip)
{
    block.set_msg_handler(port, [queues = shared_from_this(), is_ip](const pmt::pmt_t& message) {
        queues->offer(message, is_ip);
    });
}

labelled_packet packet_queues::pop(std::size_t user)
{
    std::lock_guard lock(d_mutex);
    return d_queues.at(user).pop();
}

void packet_queues::next_frame()
{
    std::lock_guard lock(d_mutex);
    for (std::size_t user = 0; user < d_queues.size(); ++user) {
        if (d_queues[user].next_frame()) {
            const auto frames = to_string(*d_limits.max_wait);
            warn_of_drop(stale, user, "it waited for more than max_wait, " + frames + " frames");
        }
    }
}

std::size_t packet_queues::waiting(std::size_t user) const
{
    std::lock_guard lock(d_mutex);
    return d_queues.at(user).size();
}

std::vector<std::size_t> packet_queues::backlogs(std::size_t overhead) const
{
    std::lock_guard lock(d_mutex);
    std::vector<std::size_t> bytes;
    for (const auto& waiting : d_queues)
        bytes.push_back(waiting.bytes() + overhead * waiting.size());
    return bytes;
}

std::uint64_t packet_queues::dropped(std::size_t user) const
{
    std::lock_guard lock(d_mutex);
    return d_queues.at(user).dropped();
}

void packet_queues::offer(const pmt::pmt_t& message, bool is_ip)
{
    const auto user = checked_user(message);
    if (!user)
        return;
    const auto label = is_ip ? ip_label : checked_flow(message);
    if (!label)
        return;
    std::size_t length;
    const auto* bytes = pmt::u8vector_elements(pmt::cdr(message), length);
    std::lock_guard lock(d_mutex);
    if (!d_queues[*user].push(*label, { reinterpret_cast<const char*>(bytes), length }))
        warn_of_drop(full, *user, "the queue already holds its queue_bytes or queue_length");
}

//! Returns a datagram's label, which is its flow if it has one.
std::optional<std::uint32_t> packet_queues::checked_flow(const pmt::pmt_t& message)
{
    const auto flow = metadata_entry(message, d_flow_key);
    if (!flow)
        return plain_label;
    const long number = pmt::is_integer(flow) ? pmt::to_long(flow) : 0;
    if (number <= long(ip_label) || number >= long(num_labels))
        return refuse(bad_flow,
                      "its 'flow' is not an integer from 2 to " + to_string(num_labels - 1));
    return number;
}

//! Returns the user of a valid packet, and refuses any other message.
std::optional<std::size_t> packet_queues::checked_user(const pmt::pmt_t& message)
{
    if (!message || !pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        return refuse(no_pdu, "it is not a PDU of bytes, a pair of metadata and a u8vector");
    const std::size_t length = pmt::length(pmt::cdr(message));
    if (length == 0 || length > d_max_packet)
        return refuse(bad_length,
                      "it has " + to_string(length) + " bytes, not 1 to " +
                          to_string(d_max_packet));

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

void packet_queues::warn_of_drop(cause why, std::size_t user, const std::string& fault)
{
    if (d_warnings[why].may_warn())
        d_log.warn(
            "dropped a packet for user {} ({} so far): {}; that user is absent or is sent too much",
            user,
            d_queues[user].dropped(),
            fault);
}

} // namespace gr::onebit
