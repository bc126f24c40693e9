// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_OFDM_AMP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_OFDM_AMP_INL_H
#undef ONEBIT_OFDM_AMP_INL_H
#else
#define ONEBIT_OFDM_AMP_INL_H
#endif

#include "kernels/amp/equalized_channel-inl.h"
#include "kernels/amp/gram_matrix-inl.h"
#include "kernels/amp/int8_channel-inl.h"
#include "kernels/amp/message_passing-inl.h"
#include "kernels/maps/ofdm_multipath-inl.h"
#include "kernels/maps/subcarrier_channel-inl.h"
#include "solvers/batch/worker.h"
#include <algorithm>
#include <cmath>
#include <optional>
#include <type_traits>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! The Map of message_passing for OFDM: from a symbol's time samples to its subcarriers.
class ofdm_map
{
public:
    explicit ofdm_map(const link_format& format)
        : used(format.subcarriers), d_format(format), d_multipath(format)
    {
    }

    void assign(equalized_channel& channel, float peak)
    {
        d_channel = &channel;
        assign_if_faster(d_by_subcarrier,
                         d_format,
                         channel.entries.data(),
                         channel.num_users,
                         1 / std::sqrt(float(channel.num_antennas)));
        if (d_by_subcarrier)
            return;
        channel.keep_columns();
        d_taps.assign(channel, peak);
        d_multipath.resize(channel.num_users);
        d_vector_size = 2 * padded(channel.num_antennas);
        d_values.assign(length() * d_multipath.width() + lanes, 0);
    }

    void set_symbols(const sample* symbols)
    {
        const size_t users = d_channel->num_users;
        for (size_t f = 0; f < length(); ++f)
            used[f] = std::any_of(symbols + f * users, symbols + (f + 1) * users, [](sample s) {
                return s != sample{};
            });
        if (d_by_subcarrier)
            d_by_subcarrier->skip_unused(symbols);
    }

    size_t length() const { return used.size(); }
    bool carries(size_t subcarrier) const { return used[subcarrier]; }

    void response(size_t subcarrier, std::vector<sample>& matrix) const
    {
        if (d_by_subcarrier)
            return d_by_subcarrier->response(subcarrier, matrix.data());
        frequency_response(
            d_channel->entries.data(), d_format.num_taps, subcarrier, length(), matrix);
    }

    void forward(const float* x, float* z)
    {
        if (d_by_subcarrier)
            return d_by_subcarrier->forward(x, z);
        for (size_t t = 0; t < length(); ++t)
            d_taps.forward(x + t * d_vector_size, &d_values[t * d_multipath.width()]);
        d_multipath.to_subcarriers(d_values.data());
        std::copy(d_multipath.signal.begin(), d_multipath.signal.end(), z);
    }

    void adjoint(const float* residuals, float* gradient)
    {
        if (d_by_subcarrier)
            return d_by_subcarrier->adjoint(residuals, gradient);
        std::copy_n(residuals, d_multipath.signal.size(), d_multipath.signal.begin());
        d_multipath.from_subcarriers(d_values.data());
        for (size_t t = 0; t < length(); ++t)
            d_taps.adjoint(&d_values[t * d_multipath.width()], gradient + t * d_vector_size);
    }

    std::vector<bool> used;

private:
    const link_format d_format;
    const equalized_channel* d_channel = nullptr;
    std::optional<subcarrier_channel> d_by_subcarrier;
    int8_channel d_taps;
    ofdm_multipath d_multipath;
    size_t d_vector_size = 0;
    floats d_values;
};

//! Message passing over a whole OFDM symbol. One sign matters too little here to search for it.
template <typename Targets, typename Alphabet>
class ofdm_amp final : public worker
{
public:
    ofdm_amp(const link_format& format, const amp_options& options, const amp_recipes& recipes)
        : d_recipe(recipes.normal),
          d_dac(options.dac),
          d_max_retries(recipes.max_retries),
          d_channel(format),
          d_messages(format, options.dac),
          d_x(d_messages.field.size()),
          d_reliabilities(d_x.size())
    {
        d_recipe.iterations *= tuning::ofdm_iterations_by_effort[size_t(options.effort)];
    }

    void set_channel(const sample* channel, size_t num_users, double) override
    {
        d_channel.assign(channel, num_users);
        d_messages.map.assign(d_channel, Alphabet::peak);
        d_analysed.clear();
    }

    void
    solve(const sample* symbols, size_t length, sample* antennas, cancellation& cancel) override
    {
        const size_t users = d_channel.num_users;
        d_messages.map.set_symbols(symbols);
        if (d_messages.map.used != d_analysed) {
            d_channel.restore_gains();
            analyse_subcarriers();
            const float distance = reference_distance() * (is_qam ? 1 : tuning::psk_expected_share);
            if (d_channel.limit_gains([this](size_t user) { return d_costs[user]; },
                                      distance,
                                      tuning::clearance(is_qam, d_load)))
                analyse_subcarriers();
        }

        auto& targets = d_messages.targets;
        targets.set_symbols(symbols, users, length);
        const float reference = reference_distance();
        float slowdown = tuning::psk_slowdown_per_load * d_load;
        if constexpr (is_qam) {
            slowdown = tuning::qam_slowdown_per_load_and_level * targets.levels.highest * d_load;
            targets.set_tolerance(tuning::ofdm_tolerance, d_load, 1, reference);
        }

        random_numbers random;
        // Leaves the signs in d_x, and returns the target that they aimed at.
        const auto run = [&](const tuning::ofdm_run& how, bool is_biased) HWY_ATTR {
            auto recipe =
                scaled(d_recipe,
                       how.slowdown * d_eigenvalue_ratio * tuning::slowdown_by_load(slowdown),
                       how.target_factor * reference);
            recipe.iterations *= how.iterations_factor;
            // On a line of sight, many antennas would all choose alike without a random bias.
            for (size_t i = 0; is_biased && i < d_x.size(); ++i)
                d_x[i] = random.symmetric();
            d_messages.run(recipe, d_channel, is_biased ? d_x.data() : nullptr, cancel);
            d_messages.decide(d_x.data(), d_reliabilities.data());
            return recipe.target;
        };

        misses best{ infinity, infinity };
        const size_t retries = d_max_retries / (d_inseparable ? tuning::futility : 1);
        for (size_t index = 0; index <= retries && index < std::size(tuning::ofdm_runs); ++index) {
            const misses found = misses_at(run(tuning::ofdm_runs[index], index > 0));
            if (index == 0 || found.squared < best.squared) {
                best = found;
                write_signs(antennas);
            }
            if (best.worst <= tuning::ofdm_accepted_miss || cancel.requested())
                return;
        }
        if (is_qam || d_max_retries < 2 || d_eigenvalue_ratio < tuning::ofdm_correlated_ratio)
            return;

        // Nearly parallel users cannot all reach the target, and would trade errors for it.
        for (const tuning::ofdm_run& how : tuning::ofdm_modest_runs) {
            const float target = scaled(d_recipe, 1, how.target_factor * reference).target;
            read_signs(antennas);
            best = misses_at(target);
            if (best.worst <= tuning::ofdm_accepted_modest_miss || cancel.requested())
                return;
            if (misses_at(run(how, true)).squared < best.squared)
                write_signs(antennas);
        }
    }

private:
    static constexpr bool is_qam = std::is_same_v<Targets, qam_targets>;

    misses misses_at(float target)
    {
        return d_messages.misfit(d_x.data(), target, d_channel.inverse_gains);
    }

    void write_signs(sample* antennas) const
    {
        const size_t count = d_channel.num_antennas;
        for (size_t t = 0; t < d_messages.map.length(); ++t)
            join(&d_x[2 * d_messages.stride * t], count, antennas + t * count);
    }

    void read_signs(const sample* antennas)
    {
        const size_t count = d_channel.num_antennas;
        for (size_t t = 0; t < d_messages.map.length(); ++t)
            split(antennas + t * count, count, &d_x[2 * d_messages.stride * t]);
    }

    float reference_distance() const
    {
        const size_t count = d_channel.num_antennas;
        if constexpr (is_qam)
            return d_messages.targets.choose_unit(
                d_power / count, d_spread, d_channel.antenna_balance, d_dac);
        else
            return std::sqrt(count / d_power) * d_messages.targets.half_sector;
    }

    //! Finds zero forcing's power and the eigenvalue ratio on an even sample of the used
    //! subcarriers.
    void analyse_subcarriers()
    {
        d_analysed = d_messages.map.used;
        std::vector<size_t> bins;
        for (size_t f = 0; f < d_analysed.size(); ++f)
            if (d_analysed[f])
                bins.push_back(f);
        const size_t count = std::min(bins.size(), std::max<size_t>(16, 2 * d_channel.num_taps));
        const float occupancy = float(bins.size()) / d_analysed.size();
        d_load = occupancy * d_channel.num_users / d_channel.num_antennas;
        std::vector<sample> response(d_channel.num_users * d_channel.num_antennas);
        d_power = 0;
        d_spread = 0;
        d_costs.assign(d_channel.num_users, 0);
        d_eigenvalue_ratio = 1;
        d_inseparable = true;
        for (size_t j = 0; j < count; ++j) {
            d_messages.map.response(bins[(2 * j + 1) * bins.size() / (2 * count)], response);
            d_gram.assign(response.data(), d_channel.num_users, d_channel.num_antennas);
            d_inseparable &= d_gram.inseparable();
            d_power +=
                d_gram.mean_zero_forcing_power(d_channel.inverse_gains.data()) * occupancy / count;
            for (size_t user = 0; user < d_costs.size(); ++user)
                d_costs[user] += d_gram.cost(user) / count;
            d_spread += d_gram.power_spread(d_channel.inverse_gains.data()).whole / count;
            d_eigenvalue_ratio = std::max(
                d_eigenvalue_ratio, d_gram.eigenvalue_ratio() / tuning::usual_eigenvalue_ratio);
        }
        // The peaks in time must fit too, and the more echoes add up, the steadier the power is.
        double concentration = 0;
        for (size_t row = 0, size = d_channel.num_antennas; row * size < d_channel.entries.size();
             ++row)
            concentration += std::pow(energy(&d_channel.entries[row * size], size) / size, 2);
        d_spread *= std::sqrt(concentration / d_channel.num_users);
        d_spread *= tuning::spread_share + tuning::spread_growth * d_spread;
    }

    amp_recipe d_recipe;
    const dac_format d_dac;
    const size_t d_max_retries;
    equalized_channel d_channel;
    gram_matrix d_gram;
    message_passing<ofdm_map, Targets, Alphabet> d_messages;
    std::vector<bool> d_analysed;
    std::vector<float> d_costs; //!< Each user's mean gram_matrix::cost().
    float d_power = 1;
    float d_eigenvalue_ratio = 1;
    float d_spread = 0;
    float d_load = 0;
    bool d_inseparable = false; //!< On every subcarrier.
    floats d_x;
    floats d_reliabilities;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
