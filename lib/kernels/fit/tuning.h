// SPDX-License-Identifier: GPL-3.0-or-later
// The constants of fit. fit-inl.h has the method.
#pragma once

#include <gnuradio/onebit/solver.h>
#include <algorithm>
#include <cmath>

namespace gr::onebit::fit_tuning {

inline constexpr double waveform_backoff_db = 5.5;

/*!
 * For PSK and QAM, about the back-off that needs the least SNR for an uncoded BER of 1e-4 in
 * Rayleigh fading. The fewer users share the power, the higher QAM's peaks are above its mean.
 */
inline double usual_backoff_db(const link_format& format, double sharing_users)
{
    if (format.waveform)
        return waveform_backoff_db;
    if (!format.qam)
        return format.order <= 4 ? 1.5 : format.order == 8 ? 2.25 : 3;
    const double peaks = 1 / std::sqrt(sharing_users);
    return format.order == 16 ? 2.5 + 3 * peaks : 3 + 4.5 * peaks;
}

/*!
 * The least that a user keeps of the amplitude which an equal share of the power would give it, if
 * one gain for all leaves the typical user with \p unprotected of that. Below a limit the weak
 * users are given up, more and more, until all have about equal shares. Few points bear more
 * distortion.
 */
inline float kept_share(const link_format& format, float unprotected)
{
    const float limit = format.waveform || format.order > 4 ? 0.5f : 0.3f;
    if (unprotected >= limit)
        return 0;
    return std::min(limit + 2.5f * (limit - unprotected), 0.9f);
}

//! The flips in a row that may find nothing better. They pay most with many antennas a user.
inline std::size_t patience(amp_effort effort, std::size_t num_users, std::size_t num_antennas)
{
    constexpr std::size_t low = 2;
    constexpr std::size_t times_normal[] = { 0, 1, 20, 200 };
    const double normal = std::clamp(1.25 * num_antennas / num_users + 0.25 * num_users, 8.0, 40.0);
    return std::max(low, times_normal[int(effort)] * std::size_t(normal));
}

//! A flip is tabu for this many steps, or up to three more.
inline constexpr std::size_t least_tenure = 3;

//! A smaller gain, against the mean G_jj, may be only rounding.
inline constexpr float least_gain = 1e-4f;

/*!
 * Below about this eigenvalue of the users' correlation matrix, the power for a direction would
 * cost all users more than leaving it out does. The floor is for single precision.
 */
inline float ridge(float load) { return std::clamp(load * load / 32, 1e-4f, 1.0f); }

//! Zero forcing's power, over that for orthogonal and equal users, from which whitening pays.
inline constexpr float max_power_unwhitened = 1.25f;

//! G then takes 12 MB. Without it, every step of the search costs a product with the channel.
inline constexpr std::size_t max_antennas_with_gram = 1024;
inline constexpr std::size_t impatience_without_gram = 50;

//! For the rounds that larger arrays make first.
inline constexpr float share_of_best = 0.3f;
inline constexpr std::size_t max_rounds = 200;
inline constexpr std::size_t users_per_worthwhile_flip = 256;

} // namespace gr::onebit::fit_tuning
