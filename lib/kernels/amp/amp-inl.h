// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_AMP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_AMP_INL_H
#undef ONEBIT_AMP_INL_H
#else
#define ONEBIT_AMP_INL_H
#endif

#include "kernels/amp/flip_search-inl.h"
#include "kernels/amp/gram_matrix-inl.h"
#include "kernels/amp/int8_channel-inl.h"
#include "kernels/amp/message_passing-inl.h"
#include "solvers/batch/worker.h"
#include <algorithm>
#include <cmath>
#include <type_traits>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! The Map of message_passing on one carrier.
class flat_map : public int8_channel
{
public:
    explicit flat_map(const link_format&) {}

    static constexpr size_t length() { return 1; }
    static constexpr bool carries(size_t) { return true; }
};

/*!
 * Message passing, then a search among the entries that it was least sure of. Targets and damping
 * come from the channel, and a result far below what zero forcing promises is retried more slowly.
 */
template <typename Targets, typename Alphabet>
class amp final : public worker
{
public:
    amp(const link_format& format, const amp_options& options, const amp_recipes& recipes)
        : d_options(options),
          d_recipes(recipes),
          d_channel(format),
          d_messages(format, options.dac),
          d_search(d_channel)
    {
        for (auto* vector : { &d_bias, &d_reliabilities, &d_x, &d_best })
            vector->resize(d_messages.field.size());
        d_unreliable.reserve(d_x.size());
    }

    void set_channel(const sample* channel, size_t num_users, double scale) override
    {
        d_channel.assign(channel, num_users);
        d_channel.keep_columns();
        d_messages.map.assign(d_channel, Alphabet::peak);
        d_gram.assign(d_channel.entries.data(), num_users, d_channel.num_antennas);
        const auto cost = [this](size_t user) { return d_gram.cost(user); };
        // The noise matters most to the weakest user, so it follows that user's assumed gain.
        const auto weakest =
            std::min_element(d_channel.gains.begin(), d_channel.gains.begin() + num_users);
        scale /= *weakest;
        if (d_channel.limit_gains(
                cost,
                plan_distance(),
                tuning::clearance(is_qam, float(num_users) / d_channel.num_antennas)))
            plan_distance();
        scale *= *weakest;
        d_weighted.resize(2 * padded(num_users));
        d_noise =
            std::clamp(std::pow(10, -d_options.snr_db.value_or(0) / 10) * scale * scale, 1e-6, 1e6);
    }

    void
    solve(const sample* symbols, size_t length, sample* antennas, cancellation& cancel) override
    {
        for (size_t t = 0; t < length && !(t % 16 == 15 && cancel.requested()); ++t) {
            d_messages.targets.set_symbols(
                symbols + t * d_channel.num_users, d_channel.num_users, 1);
            solve_vector(cancel);
            join(d_best.data(), d_channel.num_antennas, antennas + t * d_channel.num_antennas);
            d_messages.alphabet.snap_to_vertices(antennas + t * d_channel.num_antennas,
                                                 d_channel.num_antennas);
        }
    }

private:
    static constexpr bool is_qam = std::is_same_v<Targets, qam_targets>;

    //! Works out zero forcing's power and QAM's spacing. Returns the distance that users can
    //! expect.
    float plan_distance()
    {
        auto& targets = d_messages.targets;
        d_mean_power = d_gram.mean_zero_forcing_power(d_channel.inverse_gains.data());
        if constexpr (is_qam) {
            const auto [whole, coupled] = d_gram.power_spread(d_channel.inverse_gains.data());
            const float spread = whole + std::max(coupled - tuning::usual_coupling, 0.0f);
            d_reference = targets.choose_unit(d_mean_power / d_channel.num_antennas,
                                              spread,
                                              d_channel.antenna_balance,
                                              d_options.dac);
            targets.set_tolerance(
                tuning::flat_tolerance, d_channel.num_users, d_channel.num_antennas, d_reference);
            return d_reference;
        } else {
            return tuning::psk_expected_share * targets.half_sector *
                   std::sqrt(d_channel.num_antennas / d_mean_power);
        }
    }

    void solve_vector(cancellation& cancel)
    {
        using namespace tuning;
        const float load = float(d_channel.num_users) / d_channel.num_antennas;
        if constexpr (is_qam) {
            d_sharpness = qam_sharpness_range(qam_sharpness / d_reference);
        } else {
            const float power = zero_forcing_power();
            d_relative_power = power / d_mean_power;
            d_reference =
                d_messages.targets.half_sector * std::sqrt(d_channel.num_antennas / power);
            d_sharpness = psk_sharpness_range(psk_sharpness_by_effort[size_t(d_options.effort)] /
                                              d_reference);
        }
        const float expected = (is_qam ? qam_expected_share : psk_expected_share) * d_reference -
                               distortion * std::sqrt(load);
        const bool knows_noise = d_options.effort == amp_effort::highest;
        // The slope of log erfc at the distance that most boundaries will have.
        if (knows_noise) {
            const float slope =
                2 * std::max(expected, 0.0f) / d_noise + erfc_slope_at_zero / std::sqrt(d_noise);
            d_sharpness = noise_sharpness_range(noise_sharpness * slope);
        }
        d_best_cost = infinity;
        d_random = {};
        set_boundaries(d_sharpness);

        attempt(first_recipe(load), nullptr, cancel);
        const size_t retries = d_recipes.max_retries / (d_gram.inseparable() ? futility : 1);
        float slower = 1;
        // Where antennas are alike, as on a line of sight, all choose alike without a random bias.
        for (size_t retry = 0; retry < retries; ++retry, slower *= retry_slowdown)
            if (best_distance() < expected && !cancel.requested())
                attempt(retry_recipe(slower), random_bias(), cancel);
        const float by_load = restarts_by_load(load * load / (usual_load * usual_load));
        if (d_options.effort >= amp_effort::high)
            restart_randomly(knows_noise ? highest_restarts : high_restarts * by_load, cancel);

        // Where some users cannot be served, a sharp cost would sacrifice the others to them.
        if (best_distance() < 0) {
            set_boundaries(rescue_sharpness);
            list_candidates(d_best.data());
            d_search.improve(d_best.data(), d_candidates, rescue_patience, cancel);
        }
        // A crossed boundary alone brings the cost to 0.
        if (d_best_cost > -0.01f)
            mend(cancel);
    }

    const float* random_bias()
    {
        for (float& bias : d_bias)
            bias = tuning::restart_bias * d_random.symmetric();
        return d_bias.data();
    }

    //! Lowers the number of errors: by a long search, and from other starts if only a few remain.
    void mend(cancellation& cancel)
    {
        set_boundaries(tuning::mend_sharpness(d_channel.num_antennas));
        list_candidates(d_best.data());
        size_t fewest = d_search.mend(d_best.data(), d_candidates, cancel);
        const auto keep_if_fewer = [&](size_t count) {
            if (count < fewest) {
                fewest = count;
                std::swap(d_x, d_best);
            }
        };
        if (fewest > 1) {
            d_x = d_best;
            list_candidates(d_x.data());
            d_search.serve_most(d_x.data(), d_candidates, cancel);
            keep_if_fewer(d_search.crossings(d_x.data()));
        }
        if (fewest > tuning::mend_max_errors || d_gram.inseparable())
            return;
        for (size_t run = 0;
             fewest > 0 && run * fewest * fewest < tuning::mend_runs && !cancel.requested();
             ++run) {
            pass_messages(d_recipes.restart, random_bias(), cancel);
            keep_if_fewer(d_search.mend(d_x.data(), d_candidates, cancel));
        }
    }

    amp_recipe first_recipe(float load) const
    {
        using namespace tuning;
        const bool independent = d_gram.eigenvalue_ratio() < low_max_eigenvalue_ratio;
        const bool low = d_options.effort == amp_effort::low && independent;
        amp_recipe recipe = low ? d_recipes.low : d_recipes.normal;
        if (is_qam && d_options.dac.is_one_bit()) {
            recipe.iterations = std::min(recipe.iterations, qam_iterations(d_channel.num_antennas));
        } else if (low && d_options.dac.is_one_bit()) {
            const float wanted =
                std::max(low_iterations + low_iterations_per_load * load, low_min_iterations);
            recipe.iterations = std::min<size_t>(recipe.iterations, wanted);
            recipe.candidates += load;
        }
        return recipe;
    }

    amp_recipe retry_recipe(float slowdown) const
    {
        amp_recipe recipe = d_recipes.retry;
        recipe.iterations *= slowdown;
        recipe.damping /= slowdown;
        recipe.target = slowdown > 1 ? d_recipes.slow_retry_target : recipe.target;
        recipe.variance_scale = std::min(recipe.variance_scale / slowdown, 1.0f);
        recipe.patience += tuning::patience_per_slowdown * slowdown;
        return recipe;
    }

    float zero_forcing_power()
    {
        const size_t width = d_weighted.size() / 2;
        for (size_t i = 0; i < width; i += lanes) {
            const auto [re, im] = d_messages.targets.symbols.at(0, i);
            store(re * load(&d_channel.inverse_gains[i]), &d_weighted[i]);
            store(im * load(&d_channel.inverse_gains[i]), &d_weighted[width + i]);
        }
        return d_gram.zero_forcing_power(d_weighted.data());
    }

    void set_boundaries(float sharpness)
    {
        d_search.set_boundaries(sharpness, [this](size_t side, size_t user) HWY_ATTR {
            return d_messages.targets.side(
                side, user, load(&d_channel.inverse_gains[user]) * splat(M_SQRT2 * d_reference));
        });
    }

    //! Variety helps where longer runs do not: each run has a random bias.
    //! Most errors come from the vectors that zero forcing finds hard too, so they get more runs.
    //! Varying the target gains nothing, nor does drawing runs towards the best one, or towards
    //! what the better ones share.
    void restart_randomly(float usual_runs, cancellation& cancel)
    {
        using namespace tuning;
        const float planned = usual_runs *
                              restarts_by_power(std::pow(d_relative_power, power_exponent)) /
                              restarts_by_correlation(d_gram.eigenvalue_ratio());
        // In standard deviations, the lead that the best of so many runs usually has on their mean.
        const float usual_lead = std::sqrt(2 * std::log(planned)) - lead_shortfall;
        double total = 0;
        double squares = 0;
        for (float runs = 1, wanted = planned; runs <= wanted && !cancel.requested(); ++runs) {
            const double cost =
                attempt(d_recipes.restart, random_bias(), cancel, d_best_cost + promising_cost);
            total += cost;
            squares += cost * cost;
            // A lucky run is unlikely to be beaten, so its time goes to the unlucky vectors.
            const double mean = total / runs;
            const double variance = squares / runs - mean * mean;
            if (runs >= min_runs_for_luck && variance > 1e-6)
                wanted = planned * restarts_by_luck(std::exp2(
                                       usual_lead - (mean - d_best_cost) / std::sqrt(variance)));
        }
    }

    //! The one distance for all boundaries that would cost what the best vector does.
    float best_distance() const
    {
        return (std::log2(float(Targets::sides * d_channel.num_users)) - d_best_cost) *
               float(M_LN2) / d_sharpness;
    }

    //! Runs the recipe, and keeps its vector if that is the best so far. Returns its cost.
    float attempt(const amp_recipe& recipe,
                  const float* bias,
                  cancellation& cancel,
                  float promising = infinity)
    {
        pass_messages(recipe, bias, cancel);
        const float cost =
            d_search.improve(d_x.data(), d_candidates, recipe.patience, cancel, promising);
        if (cost < d_best_cost || d_best_cost == infinity) {
            d_best_cost = cost;
            std::swap(d_x, d_best);
        }
        return cost;
    }

    //! Leaves a vector in d_x, and the flips to search in d_candidates.
    void pass_messages(const amp_recipe& recipe, const float* bias, cancellation& cancel)
    {
        d_messages.run(
            scaled(recipe, d_gram.eigenvalue_ratio(), d_reference), d_channel, bias, cancel);
        d_messages.decide(d_x.data(), d_reliabilities.data());
        const size_t usual =
            d_channel.num_users + d_channel.num_antennas / tuning::antennas_per_candidate;
        select_lowest(d_reliabilities,
                      recipe.candidates * std::max(usual, tuning::min_candidates),
                      d_unreliable);
        list_candidates(d_x.data());
    }

    void list_candidates(const float* x)
    {
        const size_t stride = d_messages.stride;
        const float* field = d_messages.field.data();
        d_candidates.resize(d_unreliable.count);
        for (size_t j = 0; j < d_unreliable.count; ++j) {
            const bool imaginary = size_t(d_unreliable.indices[j]) >= stride;
            const size_t n = d_unreliable.indices[j] - imaginary * stride;
            d_candidates[j] = { n,
                                d_messages.alphabet.change({ x[n], x[stride + n] },
                                                           { field[n], field[stride + n] },
                                                           imaginary) };
        }
    }

    const amp_options d_options;
    const amp_recipes d_recipes;
    equalized_channel d_channel;
    gram_matrix d_gram;
    message_passing<flat_map, Targets, Alphabet> d_messages;
    flip_search<Targets::sides> d_search;
    float d_noise = 0;
    float d_mean_power = 1;

    //! Zero forcing's distance to the boundaries for PSK, and half the spacing for QAM.
    float d_reference = 0;
    float d_relative_power = 1; //!< Zero forcing's power for this vector, over its mean.
    float d_sharpness = 0;
    float d_best_cost = 0;
    random_numbers d_random;
    floats d_weighted;
    floats d_bias;
    floats d_reliabilities;
    floats d_x;
    floats d_best;
    index_list d_unreliable;
    std::vector<flip> d_candidates;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
