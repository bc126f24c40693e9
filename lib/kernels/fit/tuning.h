// SPDX-License-Identifier: GPL-3.0-or-later
// The constants of fit. fit-inl.h has the method.
#pragma once

#include <gnuradio/onebit/solver.h>
#include <algorithm>
#include <cmath>

namespace gr::onebit::fit_tuning {

inline constexpr double waveform_backoff_db = 5.5;

//! The lower the distortion that a narrow band allows, the rarer must be the peaks that clip.
inline double waveform_backoff_db_for(const link_format& format)
{
    if (format.clean_bandwidth > 0)
        return std::min(6.5 + 2 * std::log2(0.8 / format.clean_bandwidth), 16.0);
    const double octaves = std::log2(1 / (3 * format.bandwidth));
    return waveform_backoff_db + std::clamp(1.25 * octaves, 0.0, 5.5);
}

/*!
 * For PSK and QAM, about the back-off that needs the least SNR for an uncoded BER of 1e-4 in
 * Rayleigh fading. The fewer users share the power, the higher QAM's peaks are above its mean.
 */
inline double usual_backoff_db(const link_format& format, double sharing_users)
{
    if (format.waveform)
        return waveform_backoff_db_for(format);
    if (!format.qam)
        return format.order <= 4 ? 1.5 : format.order == 8 ? 2.25 : 3;
    const double peaks = 1 / std::sqrt(sharing_users);
    if (format.order == 256)
        return 3.5 + 4.5 * peaks;
    return format.order == 16 ? 2.5 + 3 * peaks : 3 + 4.5 * peaks;
}

//! With more bits there is none by default, as their power limits the gain.
inline double
backoff_db(const fit_options& options, const link_format& format, double sharing_users)
{
    const double usual_db = options.dac.is_one_bit() ? usual_backoff_db(format, sharing_users) : 0;
    return options.backoff_db.value_or(usual_db);
}

//! With more bits, about the gain at which the antennas have their power, against ideal DACs'.
inline double usual_gain(const dac_format& dac) { return 1 - 0.4 * std::pow(dac.half_step(), 2); }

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

/*!
 * Below about this eigenvalue of the users' correlation matrix, the power for a direction would
 * cost all users more than leaving it out does. The floor is for single precision.
 */
inline float ridge(float load) { return std::clamp(load * load / 32, 1e-4f, 1.0f); }

//! Less distortion, from a narrow band or more bits, makes weaker directions worth their power.
inline float ridge(float load, const dac_format& dac, double band_share = 1)
{
    return ridge(load) * std::max(std::pow(band_share * dac.half_step(), 2), 0.03);
}

//! The least ridge of a pass: for single precision, and with more bits for zero forcing's power.
inline float least_ridge(std::size_t num_users,
                         std::size_t num_antennas,
                         const dac_format& dac,
                         double band_share = 1)
{
    const float load = float(num_users) / num_antennas;
    return num_antennas * std::max(dac.is_one_bit() ? 0 : ridge(load, dac, band_share), 1e-5f);
}

//! How the vectors of one channel are solved.
struct recipe {
    bool is_crowded;         //!< There is no pass, and every vector gets a search.
    std::size_t doublings;   //!< Of the pass's paths.
    std::size_t branched;    //!< The last stages, which have several paths.
    std::size_t sorted_tail; //!< The last stages, whose antennas are chosen one by one.
    std::size_t pool_size;   //!< The weakest antennas, from which those come.
    float ridge;             //!< As a share of usual_error().
    float least_ridge;       //!< In the units of H H^H.
    float tolerance;         //!< A search follows above so many times usual_error().
    std::size_t patience;    //!< The flips in a row that may find nothing better.
};

//! Flips pay most with many antennas a user.
inline std::size_t patience(double share, std::size_t num_users, std::size_t num_antennas)
{
    constexpr std::size_t least = 2;
    const double usual = std::clamp(1.25 * num_antennas / num_users + 0.25 * num_users, 8.0, 40.0);
    return std::max(least, std::size_t(share * std::floor(usual)));
}

inline std::size_t silent_patience(std::size_t num_users, std::size_t num_antennas)
{
    return patience(20, num_users, num_antennas);
}

/*!
 * Whether the search alone does better than the pass by a dB or so. Paths gain ever less with more
 * users, flips gain more with more antennas, and little back-off leaves the last antennas no range.
 */
inline bool is_crowded(std::size_t num_users, std::size_t num_antennas, double backoff_db)
{
    if (num_users <= 8)
        return false;
    const std::size_t most_users = num_antennas <= 6 * num_users ? 32 : 20;
    return num_users > most_users || backoff_db < 1.8 + 0.1 * num_users;
}

//! A doubling of the paths gains about 0.7 dB with up to 8 users.
inline recipe recipe_for(const fit_options& options,
                         std::size_t num_users,
                         std::size_t num_antennas,
                         double backoff_db)
{
    const amp_effort effort = options.effort;
    const dac_format& dac = options.dac;
    const int level = int(effort);
    recipe chosen{};
    chosen.is_crowded = dac.is_one_bit() && is_crowded(num_users, num_antennas, backoff_db);
    if (chosen.is_crowded) {
        constexpr double patience_shares[] = { 0, 1, 20, 200 };
        chosen.patience = patience(patience_shares[level], num_users, num_antennas);
        return chosen;
    }

    constexpr std::size_t doublings_for_few[] = { 0, 2, 3, 6 };
    constexpr std::size_t doublings_for_more[] = { 0, 2, 2, 4 };
    constexpr float tolerances[] = { 5, 1.5, 0, 0 };
    constexpr double patience_shares[] = { 0, 0.6, 15, 160 };
    const bool is_high = effort >= amp_effort::high;
    chosen.doublings = (num_users <= 16 ? doublings_for_few : doublings_for_more)[level];
    chosen.branched =
        num_users + std::min<std::size_t>(num_users, 12) + (is_high ? 3 * chosen.doublings : 3);
    chosen.sorted_tail = is_high && num_users <= 8 ? 48 : std::min<std::size_t>(2 * num_users, 24);
    chosen.pool_size = 2 * chosen.sorted_tail;
    chosen.ridge = (chosen.doublings == 0 ? 0.3f : 0.18f) * std::pow(dac.half_step(), 2);
    if (dac.is_multi_bit())
        chosen.least_ridge = least_ridge(num_users, num_antennas, dac);
    // The finer the levels, the more often a peak's error stands out, and the less it matters.
    chosen.tolerance = tolerances[level] * (dac.is_multi_bit() && level == 0 ? 20 : 1);
    chosen.patience = patience(patience_shares[level], num_users, num_antennas);
    return chosen;
}

//! An antenna's column is dead below this share of the mean energy.
inline constexpr float dead_energy = 1e-6f;

//! The rank, from the weakest, of an antenna that stands for those at the end of the pass.
inline std::size_t typical_last_rank(std::size_t num_users, std::size_t num_live)
{
    return std::min(3 * num_users / 2 + 1, (num_live - 1) / 2);
}

/*!
 * About each user's squared error after one path, in the units of H x, if nothing clips. It follows
 * the last antennas' energy, and is lower among correlated users.
 */
inline float usual_error(float last_energy, std::size_t num_users, float independence)
{
    const float energy = std::max(last_energy, 0.03f * num_users);
    return 0.45f * energy * std::pow(independence, 0.7f);
}

//! The pass solves as many vectors at once as keep its state within this.
inline constexpr std::size_t pass_bytes = 16384;

//! The vectors that take about 150 microseconds.
inline std::size_t least_per_thread(amp_effort effort, const link_format& format)
{
    constexpr std::size_t entries[] = { 1 << 19, 1 << 18, 1 << 12, 1 << 9 };
    return 1 + entries[int(effort)] / ((format.num_users + 2) * format.num_antennas);
}

//! A search moves each level by one step at most. Another follows if it has left less than this
//! share of the error.
inline constexpr float share_for_another_round = 0.7f;
inline constexpr std::size_t most_level_rounds = 16;
inline constexpr std::size_t most_probing_patience = 64;

//! A flip is tabu for this many steps, or up to three more.
inline constexpr std::size_t least_tenure = 3;

//! A smaller gain, against the mean G_jj, may be only rounding.
inline constexpr float least_gain = 1e-4f;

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
