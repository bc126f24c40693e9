// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_ports.h"
#include "kernels/kernels.h"
#include "solvers/require.h"
#include <algorithm>

namespace gr::onebit {

namespace {

// Each port's buffer takes two of the 4096 shared-memory segments that Linux allows by default.
constexpr int max_ports = 2000;

std::uint8_t reversed(std::uint8_t octet)
{
    octet = octet >> 4 | octet << 4;
    octet = (octet >> 2 & 0x33) | (octet & 0x33) << 2;
    return (octet >> 1 & 0x55) | (octet & 0x55) << 1;
}

} // namespace

antenna_ports::antenna_ports(int num_antennas, bool vector_output, std::optional<bit_order> packing)
    : d_num_antennas(num_antennas), d_vector_output(vector_output), d_packing(packing)
{
    require(vector_output || !packing, "vector_output", "off", "on for packed signs");
    require(vector_output || num_antennas <= max_ports,
            "num_antennas",
            num_antennas,
            "at most " + std::to_string(max_ports) + " with a port for each; use vector_output");
}

io_signature::sptr antenna_ports::signature() const
{
    if (d_packing)
        return io_signature::make(1, 1, packed_length(d_num_antennas));
    if (d_vector_output)
        return io_signature::make(1, 1, d_num_antennas * sizeof(sample));
    return io_signature::make(d_num_antennas, d_num_antennas, sizeof(sample));
}

void antenna_ports::require_suits(const dac_format& dac) const
{
    require(
        !d_packing || dac.is_one_bit(), "packed_signs", "on", "off unless the output is one-bit");
}

std::optional<output_window> antenna_ports::direct(gr_vector_void_star& ports,
                                                   bool solver_packs) const
{
    if (d_packing && solver_packs)
        return output_window{ nullptr, static_cast<std::uint8_t*>(ports[0]) };
    if (!d_packing && d_vector_output)
        return output_window{ static_cast<sample*>(ports[0]), nullptr };
    return {};
}

void antenna_ports::finish(gr_vector_void_star& ports, std::size_t count) const
{
    if (d_packing != bit_order::big)
        return;
    auto* octets = static_cast<std::uint8_t*>(ports[0]);
    std::transform(octets, octets + count * packed_length(d_num_antennas), octets, reversed);
}

output_window antenna_ports::stage(std::size_t count)
{
    d_staged.resize(count * d_num_antennas);
    return { d_staged.data(), nullptr };
}

void antenna_ports::set_staged(std::size_t count)
{
    d_num_staged = count;
    d_num_released = 0;
}

std::size_t antenna_ports::release(gr_vector_void_star& ports, std::size_t room)
{
    const std::size_t count = std::min(room, d_num_staged - d_num_released);
    const sample* vectors = d_staged.data() + d_num_released * d_num_antennas;
    d_num_released += count;
    if (d_packing) {
        auto* octets = static_cast<std::uint8_t*>(ports[0]);
        active_kernels().pack_signs(vectors, d_num_antennas, count, octets);
        finish(ports, count);
        return count;
    }
    if (d_vector_output) {
        std::copy_n(vectors, count * d_num_antennas, static_cast<sample*>(ports[0]));
        return count;
    }
    // In strips, so that the rows being read stay in the cache from port to port.
    constexpr std::size_t strip = 16;
    for (std::size_t start = 0; start < count; start += strip)
        for (std::size_t antenna = 0; antenna < ports.size(); ++antenna)
            for (std::size_t t = start; t < std::min(count, start + strip); ++t)
                static_cast<sample*>(ports[antenna])[t] = vectors[t * ports.size() + antenna];
    return count;
}

} // namespace gr::onebit
