// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_AMP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_AMP_INL_H
#undef ONEBIT_AMP_INL_H
#else
#define ONEBIT_AMP_INL_H
#endif

#include "kernels/amp/channel_survey-inl.h"
#include "kernels/amp/flip_search-inl.h"
#include "kernels/amp/message_passing-inl.h"
#include "kernels/amp/recipes-inl.h"
#include "solvers/worker.h"
#include <algorithm>
#include <cmath>
#include <type_traits>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! For message passing on one carrier.
class flat_map : public rounded_channel
{
public:
    explicit flat_map(const link_format&) {}

    static constexpr size_t length() { return 1; }
    static constexpr bool carries(size_t) { return true; }
    const float* shares() const { return rounded_channel::shares.data(); }
};

/*!
 * Message passing, then a search among the entries that it was least sure of. Targets and damping
 * come from the channel, and a result far below what zero forcing promises is tried again with
 * more care.
 */
template <typename Targets, typename Alphabet>
class amp final : public worker
{
public:
    amp(const link_format& format, const amp_options& options)
        : d_options(options),
          d_channel(format),
          d_messages(format, options.phases),
          d_search(d_channel)
    {
        for (auto* vector : { &d_bias, &d_confidences, &d_x, &d_best })
            vector->resize(d_messages.field.size());
        d_doubtful.reserve(d_x.size());
    }

    void set_channel(const sample* channel, size_t num_users, double scale) override
    {
        d_channel.assign(channel, num_users);
        d_messages.map.assign(d_channel, Alphabet::peak);
        d_survey.examine(d_channel.entries.data(), num_users, d_channel.num_antennas);
        d_mean_power = d_survey.mean_zero_forcing_power(d_channel.inverse_gains.data());
        if constexpr (is_qam) {
            auto& targets = d_messages.targets;
            const float spread = d_survey.power_spread(d_channel.inverse_gains.data());
            d_level = qam_unit(targets.levels,
                               d_mean_power / d_channel.num_antennas,
                               spread,
                               d_messages.map.evenness);
            targets.blur =
                0.014f + 0.0166f * num_users / (d_channel.num_antennas * d_level * d_level);
            targets.slack = 0.25f;
            targets.outer_room = 0.13f;
        }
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
            d_messages.alphabet.tidy(antennas + t * d_channel.num_antennas, d_channel.num_antennas);
        }
    }

private:
    static constexpr bool is_qam = std::is_same_v<Targets, qam_targets>;

    void solve_vector(cancellation& cancel)
    {
        const float load = float(d_channel.num_users) / d_channel.num_antennas;
        float expected;
        if constexpr (is_qam) {
            expected = 0.8f * d_level - 0.3f * std::sqrt(load);
            d_sharpness = std::clamp(10 / d_level, 8.0f, 40.0f);
        } else {
            const float power = zero_forcing_power();
            d_hardness = power / d_mean_power;
            d_level = d_messages.targets.half_sector * std::sqrt(d_channel.num_antennas / power);
            // One-bit vectors fall short of zero forcing by a share and by their own distortion.
            expected = 0.72f * d_level - 0.3f * std::sqrt(load);
            constexpr float by_effort[] = { 10.5f, 12.7f, 16.4f, 16.4f };
            d_sharpness = std::clamp(by_effort[size_t(d_options.effort)] / d_level, 8.0f, 36.0f);
        }
        const bool knows_noise = d_options.effort == amp_effort::highest;
        // The slope of log erfc at the distance that most boundaries will have.
        if (knows_noise)
            d_sharpness = std::clamp(
                0.7f * (2 * std::max(expected, 0.0f) / d_noise + 1.6f / std::sqrt(d_noise)),
                3.0f,
                60.0f);
        d_best_cost = infinity;
        d_chance = {};
        aim(d_sharpness);

        attempt(first_recipe(d_options, is_qam, load, d_survey.crowding()), nullptr, cancel);
        for (const float care : { 1.0f, 3.0f, 9.0f })
            if (best_distance() < expected && !cancel.requested())
                attempt(careful_recipe(is_qam, care), nullptr, cancel);
        if (d_options.effort >= amp_effort::high)
            try_variations(knows_noise ? 440 : 26 * std::clamp(16 * load * load, 1.0f, 2.5f),
                           cancel);

        // Where some users cannot be served, a sharp cost would sacrifice the others to them.
        if (best_distance() < 0) {
            aim(3);
            list_choices(d_best.data());
            d_search.improve(d_best.data(), d_choices, 12, cancel);
        }
    }

    float zero_forcing_power()
    {
        const size_t width = d_weighted.size() / 2;
        for (size_t i = 0; i < width; i += lanes) {
            const auto [re, im] = d_messages.targets.symbols.at(0, i);
            store(re * load(&d_channel.inverse_gains[i]), &d_weighted[i]);
            store(im * load(&d_channel.inverse_gains[i]), &d_weighted[width + i]);
        }
        return d_survey.zero_forcing_power(d_weighted.data());
    }

    void aim(float sharpness)
    {
        d_search.aim(sharpness, [this](size_t side, size_t user) HWY_ATTR {
            return d_messages.targets.side(
                side, user, load(&d_channel.inverse_gains[user]) * splat(M_SQRT2 * d_level));
        });
    }

    //! Variety helps where longer runs do not: each run leans at random, and has its own target.
    //! Most errors come from the vectors that zero forcing finds hard too, so they get more runs.
    void try_variations(float usual_runs, cancellation& cancel)
    {
        const size_t runs = usual_runs * std::clamp(std::pow(d_hardness, 5.0f), 0.3f, 3.0f) /
                            std::clamp(d_survey.crowding(), 1.0f, 3.0f);
        for (size_t run = 0; run < runs && !cancel.requested(); ++run) {
            for (float& bias : d_bias)
                bias = 0.45f * d_chance.symmetric();
            recipe how = varied_recipe(is_qam);
            how.messages.target += is_qam ? 0 : 0.1f * d_chance.symmetric();
            attempt(how, d_bias.data(), cancel, d_best_cost + 0.35f);
        }
    }

    //! The one distance for all boundaries that would cost what the best vector does.
    float best_distance() const
    {
        return (std::log2(float(Targets::sides * d_channel.num_users)) - d_best_cost) *
               float(M_LN2) / d_sharpness;
    }

    void
    attempt(const recipe& how, const float* bias, cancellation& cancel, float promising = infinity)
    {
        d_messages.run(
            how.for_channel(d_survey.crowding(), d_level), d_channel.inverse_gains, bias, cancel);

        const size_t stride = d_messages.stride, count = d_channel.num_antennas;
        const float* field = d_messages.field.data();
        for (size_t i = 0; i < stride; i += lanes) {
            complex_vec confidence{ zero(), zero() };
            const auto [re, im] = d_messages.alphabet.decide(
                { load(field + i), load(field + stride + i) }, confidence);
            const mask real = hn::FirstN(simd, count - i);
            store(re, &d_x[i]);
            store(im, &d_x[stride + i]);
            store(hn::IfThenElse(real, confidence.re, splat(infinity)), &d_confidences[i]);
            store(hn::IfThenElse(real, confidence.im, splat(infinity)), &d_confidences[stride + i]);
        }
        select_lowest(d_confidences,
                      how.choices * std::max<size_t>(64, d_channel.num_users + count / 8),
                      d_doubtful);
        list_choices(d_x.data());
        const float cost = d_search.improve(d_x.data(), d_choices, how.patience, cancel, promising);
        if (cost < d_best_cost || d_best_cost == infinity) {
            d_best_cost = cost;
            std::swap(d_x, d_best);
        }
    }

    void list_choices(const float* x)
    {
        const size_t stride = d_messages.stride;
        const float* field = d_messages.field.data();
        d_choices.resize(d_doubtful.count);
        for (size_t j = 0; j < d_doubtful.count; ++j) {
            const bool imaginary = size_t(d_doubtful.indices[j]) >= stride;
            const size_t n = d_doubtful.indices[j] - imaginary * stride;
            d_choices[j] = { n,
                             d_messages.alphabet.change({ x[n], x[stride + n] },
                                                        { field[n], field[stride + n] },
                                                        imaginary) };
        }
    }

    const amp_options d_options;
    equalized_channel d_channel;
    channel_survey d_survey;
    message_passing<flat_map, Targets, Alphabet> d_messages;
    flip_search<Targets::sides> d_search;
    float d_noise = 0, d_mean_power = 1;

    //! The distance to the boundaries: zero forcing's for PSK, and ours for QAM.
    float d_level = 0;
    float d_hardness = 1; //!< Zero forcing's power for this vector, over its mean.
    float d_sharpness = 0;
    float d_best_cost = 0;
    dice d_chance;
    floats d_weighted, d_bias, d_confidences, d_x, d_best;
    index_list d_doubtful;
    std::vector<alternative> d_choices;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
