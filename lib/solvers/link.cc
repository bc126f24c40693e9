// SPDX-License-Identifier: GPL-3.0-or-later
#include "idle.h"
#include "kernels/kernels.h"
#include "require.h"
#include <array>
#include <limits>

namespace gr::onebit {

void link_format::validate() const
{
    require_between("num_users", num_users, 1, max_users);
    require_between("num_antennas", num_antennas, 1, max_antennas);
    require(order >= 2 && order <= 64 && (order & (order - 1)) == 0,
            "order",
            order,
            "2, 4, 8, 16, 32 or 64");
}

bool link_format::operator==(const link_format& other) const
{
    return num_users == other.num_users && num_antennas == other.num_antennas &&
           order == other.order;
}

void propagate(const link_format& format,
               const sample* channel,
               const sample* antennas,
               std::size_t num_vectors,
               sample* received)
{
    format.validate();
    const auto multiply = active_kernels().multiply;
    for (std::size_t t = 0; t < num_vectors; ++t)
        multiply(channel,
                 format.num_users,
                 format.num_antennas,
                 antennas + t * format.num_antennas,
                 received + t * format.num_users);
}

void safety_margins(const link_format& format,
                    const segment& vectors,
                    float* margins,
                    sample* received)
{
    format.validate();
    const std::size_t num_users = format.num_users, num_antennas = format.num_antennas;
    const psk_boundaries boundaries(format.order);
    const float unit_power = 1 / std::sqrt(2.0f * num_antennas);

    std::array<bool, max_users> unreachable;
    for (std::size_t user = 0; user < num_users; ++user)
        unreachable[user] = is_idle_row(vectors.channel + user * num_antennas, num_antennas);

    std::array<sample, max_users> values;
    for (std::size_t t = 0; t < vectors.num_vectors; ++t) {
        propagate(format, vectors.channel, vectors.antennas + t * num_antennas, 1, values.data());
        float margin = std::numeric_limits<float>::infinity();
        for (std::size_t user = 0; user < num_users; ++user) {
            const sample symbol = vectors.symbols[t * num_users + user];
            if (unreachable[user] || is_idle_symbol(symbol))
                continue;
            const sample aligned = std::conj(unit_symbol(symbol)) * values[user];
            margin = std::min(margin, boundaries.margin(aligned));
        }
        margins[t] = margin * unit_power;
        for (std::size_t user = 0; received && user < num_users; ++user)
            *received++ = values[user] * unit_power;
    }
}

void expected_bit_errors(int order,
                         const sample* aligned,
                         std::size_t count,
                         const std::vector<double>& deviations,
                         double* errors)
{
    link_format{ 1, 1, order }.validate();
    const psk_boundaries boundaries(order);
    std::vector<float> distances(boundaries.count * count);
    for (std::size_t side = 0; side < boundaries.count; ++side)
        for (std::size_t i = 0; i < count; ++i)
            distances[side * count + i] = boundaries.distance(aligned[i], side);
    active_kernels().count_crossings(distances, deviations, errors);
}

} // namespace gr::onebit
