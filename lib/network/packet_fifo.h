// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <string>
#include <string_view>

namespace gr::onebit {

//! Packets with a plain header each, back to back, so that tiny ones cost little memory.
template <typename Header>
class packet_fifo
{
public:
    bool empty() const { return d_size == 0; }
    std::size_t size() const { return d_size; }
    //! Those of the packets alone.
    std::size_t bytes() const { return d_bytes; }

    void push(const Header& header, std::string_view packet)
    {
        const record start{ header, std::uint32_t(packet.size()) };
        const auto* first = reinterpret_cast<const char*>(&start);
        d_store.insert(d_store.end(), first, first + sizeof start);
        d_store.insert(d_store.end(), packet.begin(), packet.end());
        ++d_size;
        d_bytes += packet.size();
    }

    Header front() const { return oldest().header; }

    std::string pop()
    {
        const auto first = d_store.begin() + sizeof(record);
        const auto last = first + oldest().length;
        std::string packet(first, last);
        d_store.erase(d_store.begin(), last);
        --d_size;
        d_bytes -= packet.size();
        return packet;
    }

private:
    struct record {
        Header header;
        std::uint32_t length;
    };

    record oldest() const
    {
        record start;
        std::copy_n(d_store.begin(), sizeof start, reinterpret_cast<char*>(&start));
        return start;
    }

    std::deque<char> d_store;
    std::size_t d_size = 0;
    std::size_t d_bytes = 0;
};

} // namespace gr::onebit
