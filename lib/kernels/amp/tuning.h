// SPDX-License-Identifier: GPL-3.0-or-later
// amp's constants, all fitted to the error rate in Rayleigh fading for a given running time.
// message_passing-inl.h has the equations, and studies/fit_amp_recipe.py fits a recipe.
// The load is users over antennas, and a distance is one at unit transmit power.
#pragma once

#include "kernels/amp/recipe.h"
#include <algorithm>
#include <cmath>

namespace gr::onebit::tuning {

// clang-format off
constexpr amp_recipes psk{
    .low = { .iterations = 14, .damping = 1.07f, .target = 0.61f, .first_reinforcement = 0.1f,
        .last_reinforcement = 0.93f, .variance_scale = 0.66f, .candidates = 0.4f, .patience = 2 },
    .normal = { .iterations = 16, .damping = 1.1f, .target = 0.66f, .first_reinforcement = 0.12f,
        .last_reinforcement = 1, .variance_scale = 0.84f, .candidates = 0.85f, .patience = 11 },
    .retry = { .iterations = 18, .damping = 0.9f, .target = 0.66f,
        .last_reinforcement = 0.95f, .variance_scale = 1.8f, .patience = 10 },
    .slow_retry_target = 0.55f,
    .restart = { .iterations = 40, .damping = 0.95f, .target = 0.59f,
        .last_reinforcement = 0.65f, .variance_scale = 1.1f, .patience = 100 } };

constexpr amp_recipes psk_with_more_phases{
    .low = { .iterations = 10, .damping = 1.1f, .target = 0.75f, .first_reinforcement = 0.15f,
        .last_reinforcement = 0.92f, .variance_scale = 0.83f, .patience = 4 },
    .normal = { .iterations = 20, .damping = 1.1f, .target = 0.75f, .first_reinforcement = 0.15f,
        .last_reinforcement = 0.92f, .variance_scale = 0.83f, .patience = 12 },
    .retry = psk.retry, .slow_retry_target = psk.slow_retry_target, .restart = psk.restart };

constexpr amp_recipes qam{
    .low = { .iterations = 14, .damping = 0.72f, .first_reinforcement = 0.3f,
        .last_reinforcement = 0.78f, .variance_scale = 0.59f, .annealing_gain = 0.33f, .patience = 6 },
    .normal = { .iterations = 26, .damping = 0.72f, .first_reinforcement = 0.3f,
        .last_reinforcement = 0.78f, .variance_scale = 0.59f, .annealing_gain = 0.33f, .patience = 20 },
    .retry = { .iterations = 28, .damping = 0.9f,
        .last_reinforcement = 0.95f, .variance_scale = 1.8f, .annealing_gain = 0.4f, .patience = 10 },
    .restart = { .iterations = 40, .damping = 0.72f, .first_reinforcement = 0.2f,
        .last_reinforcement = 0.78f, .variance_scale = 0.6f, .annealing_gain = 0.33f, .patience = 100 } };

// A mean must come much nearer to one of many values before it can be rounded.
constexpr amp_recipes qam_with_more_phases{
    .low = { .iterations = 20, .damping = 0.72f, .first_reinforcement = 0.45f, .last_reinforcement = 0.78f,
        .variance_scale = 0.55f, .annealing_gain = 0.43f, .last_variance = 0.01f, .patience = 6 },
    .normal = { .iterations = 36, .damping = 0.72f, .first_reinforcement = 0.45f, .last_reinforcement = 0.78f,
        .variance_scale = 0.55f, .annealing_gain = 0.43f, .last_variance = 0.0045f, .patience = 20 },
    .retry = { .iterations = 40, .damping = 0.9f, .last_reinforcement = 0.95f,
        .variance_scale = 1, .annealing_gain = 0.5f, .last_variance = 0.0045f, .patience = 10 },
    .restart = { .iterations = 56, .damping = 0.72f, .first_reinforcement = 0.3f, .last_reinforcement = 0.78f,
        .variance_scale = 0.6f, .annealing_gain = 0.43f, .last_variance = 0.0045f, .patience = 100 } };

constexpr amp_recipe ofdm_psk{ .iterations = 44, .target = 0.71f, .first_reinforcement = 0.37f,
    .last_reinforcement = 1.05f, .variance_scale = 1.13f };
constexpr amp_recipe ofdm_qam{ .iterations = 26, .damping = 0.66f, .first_reinforcement = 0.7f,
    .last_reinforcement = 1.9f, .variance_scale = 1.25f, .annealing_gain = 0.38f, .last_variance = 0.055f };
constexpr std::size_t ofdm_64qam_iterations = 40;
// clang-format on

struct limits {
    float lowest;
    float highest;
    constexpr float operator()(float value) const { return std::clamp(value, lowest, highest); }
};

// Message passing.
constexpr float first_damping = 1.13f;
constexpr float damping_fall = 0.26f;
constexpr float antenna_damping = 0.95f;
constexpr float first_variance = 0.25f;
constexpr float min_damping = 0.02f;
constexpr limits annealed_reinforcement{ 0, 1.4f };
constexpr limits slowdown{ 1, 50 };
constexpr float mills_onset = 1.92f; //!< Of the inverse Mills ratio's stand-in.
constexpr float mills_knee = 1.7f;   //!< Likewise.
constexpr float boundary_variance = 0.008f;
constexpr float full_variance_distance = 0.5f;

//! How exactly a QAM level must be met, in half spacings.
struct qam_tolerance {
    float variance;          //!< About every level.
    float variance_per_load; //!< Likewise.
    float inward;            //!< An outer level may be missed by so much.
    float outward;           //!< Likewise.
};
constexpr qam_tolerance flat_tolerance{ 0.014f, 0.0166f, 0.25f, 0.13f };
constexpr qam_tolerance ofdm_tolerance{ 0.0035f, 0.034f, 0.12f, 0.3f };
//! QAM's spacing leaves room for vectors that need so many deviations more than the mean power.
inline float qam_headroom(float highest_level)
{
    return highest_level == 3 ? 1.75f : highest_level == 7 ? 3.07f : 4;
}
//! What users' coupling adds to that deviation has a longer tail. Above this much, it counts twice.
constexpr float usual_coupling = 0.12f;
constexpr float more_phases_spacing = 1.025f; //!< Their lower distortion needs less room.

// The low effort, whose few iterations leave bad vectors unless the users are independent.
constexpr float low_max_eigenvalue_ratio = 0.98f;
constexpr float low_iterations = 3.1f;
constexpr float low_iterations_per_load = 24;
constexpr float low_min_iterations = 6;

//! On a small array the search has most entries to choose from, and needs only a rough start.
constexpr std::size_t qam_iterations(std::size_t num_antennas)
{
    return std::max<std::size_t>(num_antennas / 3, 10) - 2;
}

// The search. Its sharpness is a factor over the reference distance, or follows from the noise.
constexpr std::size_t min_candidates = 64;
constexpr std::size_t antennas_per_candidate = 8;
constexpr float psk_sharpness_by_effort[] = { 10.5f, 12.7f, 16.4f, 16.4f };
constexpr float qam_sharpness = 10;
constexpr float noise_sharpness = 0.7f;
constexpr float erfc_slope_at_zero = 1.6f;
constexpr limits psk_sharpness_range{ 8, 36 };
constexpr limits qam_sharpness_range{ 8, 40 };
constexpr limits noise_sharpness_range{ 3, 60 };
constexpr float rescue_sharpness = 3;
constexpr float polish_sharpness = 20;
constexpr std::size_t rescue_patience = 12;
constexpr std::size_t polish_patience = 30;
constexpr std::size_t unpromising_divisor = 6;

//! The distance that a user needs to be clear of the DACs' distortion, over its gain.
inline float clearance(bool is_qam, float load)
{
    return is_qam ? std::hypot(0.85f * std::sqrt(load), 0.2f)
                  : std::hypot(0.4f * std::sqrt(load), 0.08f);
}
constexpr float least_power_share = 0.9f; //!< Of an equal one, where the clearance is out of reach.

// Mending a vector with errors. Patience and runs fall with the square of their number.
constexpr std::size_t mend_patience = 1000;
constexpr std::size_t mend_patience_per_candidate = 10;
constexpr std::size_t mend_tenures = 12;
constexpr std::size_t mend_runs = 6;
constexpr std::size_t mend_max_errors = 2;
constexpr std::size_t serving_passes = 4;
inline float mend_sharpness(std::size_t num_antennas)
{
    return 10 + std::sqrt(float(num_antennas));
}

// Retries. A result is bad below a share of the reference distance, less the DACs' distortion.
constexpr float psk_expected_share = 0.72f;
constexpr float qam_expected_share = 0.8f;
constexpr float distortion = 0.3f;
constexpr float retry_slowdown = 3;
constexpr float patience_per_slowdown = 5;
constexpr std::size_t futility = 3; //!< Inseparable users get so many times fewer retries.

// Restarts. Their number grows with the load, and with the power that zero forcing would need.
constexpr float high_restarts = 23;
constexpr float highest_restarts = 340;
constexpr float usual_load = 0.25f;
constexpr float power_exponent = 5;
constexpr limits restarts_by_load{ 1, 2.5f };
constexpr limits restarts_by_power{ 0.3f, 3 };
constexpr limits restarts_by_correlation{ 1, 3 };
constexpr limits restarts_by_luck{ 0.5f, 2 };
constexpr float min_runs_for_luck = 4;
constexpr float lead_shortfall = 0.72f;
constexpr float restart_bias = 0.45f;
constexpr float promising_cost = 0.35f;

// OFDM. A run is repeated while some user misses its target by more than the accepted share.
struct ofdm_run {
    std::size_t iterations_factor;
    float slowdown;
    float target_factor;
};
constexpr ofdm_run ofdm_runs[] = { { 1, 1, 1 }, { 4, 1.25f, 1 }, { 4, 3, 0.8f } };
//! For PSK, after those, where the eigenvalue ratio shows correlated users.
constexpr ofdm_run ofdm_modest_runs[] = { { 4, 1.25f, 0.5f }, { 4, 1.25f, 0.25f } };
constexpr float ofdm_correlated_ratio = 1.1f;
constexpr float ofdm_accepted_modest_miss = 0.3f;
constexpr float ofdm_iterations_by_effort[] = { 0.5f, 1, 4, 4 };
constexpr float ofdm_accepted_miss = 0.75f;
constexpr float psk_slowdown_per_load = 5;
constexpr float qam_slowdown_per_load_and_level = 4;
constexpr limits slowdown_by_load{ 1, 3 };
constexpr float usual_eigenvalue_ratio = 1.1f; //!< Of the worst of several subcarriers.
constexpr float spread_share = 0.42f;
constexpr float spread_growth = 3;

} // namespace gr::onebit::tuning
