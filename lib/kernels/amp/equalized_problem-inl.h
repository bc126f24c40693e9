// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_EQUALIZED_PROBLEM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_EQUALIZED_PROBLEM_INL_H
#undef ONEBIT_EQUALIZED_PROBLEM_INL_H
#else
#define ONEBIT_EQUALIZED_PROBLEM_INL_H
#endif

#include "kernels/maps/channel_matrix-inl.h"
#include "kernels/maps/psk_rows-inl.h"
#include "kernels/simd/samples-inl.h"
#include "solvers/psk_boundaries.h"
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! A PSK problem with each user's gain taken out of the channel, for amp and polish.
struct equalized_problem {
    explicit equalized_problem(const link_format& format)
        : boundaries(format.order), num_antennas(format.num_antennas), rows(format)
    {
    }

    void set_channel(const sample* unit_rms_channel, size_t users)
    {
        num_users = users;
        entries.resize(num_users * num_antennas);
        gains.assign(2 * padded(num_users), 0);
        inverse_gains.assign(padded(num_users), 0);
        for (size_t user = 0; user < num_users; ++user) {
            const sample* row = unit_rms_channel + user * num_antennas;
            const double gain = std::max(1e-6, std::sqrt(energy(row, num_antennas) / num_antennas));
            scale(row, num_antennas, 1 / gain, &entries[user * num_antennas]);
            gains[user] = gains[padded(num_users) + user] = gain;
            inverse_gains[user] = 1 / gain;
        }
        channel.assign(entries.data(), num_users, num_antennas);
        rows.set_channel(entries.data(), num_users);
    }

    const psk_boundaries boundaries;
    const size_t num_antennas;
    size_t num_users = 0;
    std::vector<sample> entries; //!< Rows of unit RMS.
    channel_matrix channel;
    psk_rows rows;
    floats gains;         //!< For each row of `rows`.
    floats inverse_gains; //!< For each user.
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
