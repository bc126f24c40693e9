// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/kernels.h"
#include "solvers/require.h"
#include <algorithm>

namespace gr::onebit {

void link_format::validate() const
{
    require_between("num_users", num_users, 1, max_users);
    require_between("num_antennas", num_antennas, 1, max_antennas);
    require(!waveform || !qam, "qam", "true", "false for a waveform");
    require(waveform || (order >= 2 && order <= 64 && (order & (order - 1)) == 0),
            "order",
            order,
            "2, 4, 8, 16, 32 or 64");
    require(!qam || order == 16 || order == 64, "order", order, "16 or 64 for QAM");
    require_between("subcarriers", subcarriers, 0, max_subcarriers);
    require(num_taps >= 1 && num_taps <= std::max(subcarriers, 1),
            "num_taps",
            num_taps,
            "1, or up to the number of subcarriers");
    require(channel_size() <= max_channel_size,
            "num_taps x num_users x num_antennas",
            channel_size(),
            "at most " + std::to_string(max_channel_size));
}

bool link_format::operator==(const link_format& other) const
{
    return num_users == other.num_users && num_antennas == other.num_antennas &&
           order == other.order && qam == other.qam && subcarriers == other.subcarriers &&
           num_taps == other.num_taps && waveform == other.waveform;
}

void propagate(const link_format& format,
               const sample* channel,
               const sample* antennas,
               std::size_t num_vectors,
               sample* received)
{
    require(format.num_users >= 0, "num_users", format.num_users, "at least 0");
    require(format.num_antennas >= 0, "num_antennas", format.num_antennas, "at least 0");
    const strided_vectors vectors{ antennas, std::size_t(format.num_antennas), num_vectors };
    active_kernels().multiply(channel, format.num_users, format.num_antennas, vectors, received);
}

} // namespace gr::onebit
