// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_OFDM_AMP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_OFDM_AMP_INL_H
#undef ONEBIT_OFDM_AMP_INL_H
#else
#define ONEBIT_OFDM_AMP_INL_H
#endif

#include "kernels/amp/alphabets-inl.h"
#include "kernels/amp/channel_survey-inl.h"
#include "kernels/amp/equalized_channel-inl.h"
#include "kernels/amp/message_passing-inl.h"
#include "kernels/amp/recipes-inl.h"
#include "kernels/maps/ofdm_echoes-inl.h"
#include "solvers/worker.h"
#include <algorithm>
#include <cmath>
#include <type_traits>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * From an OFDM symbol's time samples to its subcarriers. As in ofdm_rows, each sample meets all
 * taps in one product, and only the users' signals are transformed.
 */
class ofdm_map
{
public:
    explicit ofdm_map(const link_format& format) : used(format.subcarriers), d_echoes(format) {}

    void assign(const equalized_channel& channel, float peak)
    {
        d_taps.assign(channel, peak);
        d_echoes.resize(channel.num_users);
        d_vector_size = 2 * padded(channel.num_antennas);
        d_values.assign(length() * d_echoes.width() + lanes, 0);
    }

    size_t length() const { return used.size(); }
    bool carries(size_t subcarrier) const { return used[subcarrier]; }
    const float* shares() const { return d_taps.shares.data(); }

    float evenness() const { return d_taps.evenness; }

    void forward(const float* x, float* z)
    {
        for (size_t t = 0; t < length(); ++t)
            d_taps.forward(x + t * d_vector_size, &d_values[t * d_echoes.width()]);
        d_echoes.to_subcarriers(d_values.data());
        std::copy(d_echoes.signal.begin(), d_echoes.signal.end(), z);
    }

    void adjoint(const float* forces, float* pull)
    {
        std::copy_n(forces, d_echoes.signal.size(), d_echoes.signal.begin());
        d_echoes.from_subcarriers(d_values.data());
        for (size_t t = 0; t < length(); ++t)
            d_taps.adjoint(&d_values[t * d_echoes.width()], pull + t * d_vector_size);
    }

    std::vector<bool> used;

private:
    rounded_channel d_taps;
    ofdm_echoes d_echoes;
    size_t d_vector_size = 0;
    floats d_values;
};

//! Message passing over a whole OFDM symbol. One sign matters too little here to search for it.
template <typename Targets, typename Alphabet>
class ofdm_amp final : public worker
{
public:
    ofdm_amp(const link_format& format, const amp_options& options)
        : d_recipe(ofdm_recipe(options, format.qam, format.order)),
          d_channel(format),
          d_messages(format, options.phases),
          d_x(d_messages.field.size())
    {
    }

    void set_channel(const sample* channel, size_t num_users, double) override
    {
        d_channel.assign(channel, num_users);
        d_messages.map.assign(d_channel, Alphabet::peak);
        d_surveyed.clear();
    }

    void
    solve(const sample* symbols, size_t length, sample* antennas, cancellation& cancel) override
    {
        const size_t users = d_channel.num_users, count = d_channel.num_antennas,
                     stride = d_messages.stride;
        auto& used = d_messages.map.used;
        for (size_t f = 0; f < length; ++f)
            used[f] = std::any_of(symbols + f * users, symbols + (f + 1) * users, [](sample s) {
                return s != sample{};
            });
        if (used != d_surveyed)
            survey();

        auto& targets = d_messages.targets;
        targets.set_symbols(symbols, users, length);
        float level = std::sqrt(count / d_power);
        float strain = 5 * d_load;
        if constexpr (std::is_same_v<Targets, qam_targets>) {
            strain = 4 * targets.levels.highest * d_load;
            level = qam_unit(targets.levels, d_power / count, d_spread, d_messages.map.evenness());
            targets.blur = 0.0035f + 0.034f * d_load / (level * level);
            targets.slack = 0.12f;
            targets.outer_room = 0.3f;
        } else {
            level *= targets.half_sector;
        }

        misses best{ infinity, infinity };
        dice chance;
        for (const attempt& how : attempts) {
            const bool first = &how == attempts;
            auto plan = d_recipe.for_channel(how.care * d_crowding * std::clamp(strain, 1.0f, 3.0f),
                                             how.share * level);
            plan.iterations *= how.length;
            // On a line of sight, many antennas would all choose alike without a random bias.
            for (size_t i = 0; !first && i < d_x.size(); ++i)
                d_x[i] = chance.symmetric();
            d_messages.run(plan, d_channel.inverse_gains, first ? nullptr : d_x.data(), cancel);
            decide();
            const misses found =
                d_messages.misfit(d_x.data(), plan.target, d_channel.inverse_gains);
            if (first || found.squared < best.squared) {
                best = found;
                for (size_t t = 0; t < length; ++t)
                    join(&d_x[2 * stride * t], count, antennas + t * count);
            }
            if (best.worst <= 0.75f || cancel.requested())
                return;
        }
    }

private:
    struct attempt {
        size_t length; //!< Multiplies the iterations.
        float care;    //!< Divides the damping.
        float share;   //!< Of the usual target.
    };
    static constexpr attempt attempts[] = { { 1, 1, 1 }, { 4, 1.25f, 1 }, { 4, 3, 0.8f } };

    void decide()
    {
        const size_t stride = d_messages.stride;
        const float* field = d_messages.field.data();
        for (size_t start = 0; start < d_x.size(); start += 2 * stride) {
            for (size_t i = start; i < start + stride; i += lanes) {
                complex_vec unused{ zero(), zero() };
                const auto [re, im] = d_messages.alphabet.decide(
                    { load(field + i), load(field + stride + i) }, unused);
                store(re, &d_x[i]);
                store(im, &d_x[stride + i]);
            }
        }
    }

    //! Zero forcing's power and the users' crowding, from an even sample of the used subcarriers.
    void survey()
    {
        d_surveyed = d_messages.map.used;
        std::vector<size_t> bins;
        for (size_t f = 0; f < d_surveyed.size(); ++f)
            if (d_surveyed[f])
                bins.push_back(f);
        const size_t count = std::min(bins.size(), std::max<size_t>(16, 2 * d_channel.num_taps));
        const float occupancy = float(bins.size()) / d_surveyed.size();
        d_load = occupancy * d_channel.num_users / d_channel.num_antennas;
        std::vector<sample> response(d_channel.num_users * d_channel.num_antennas);
        d_power = d_spread = 0;
        d_crowding = 1;
        for (size_t j = 0; j < count; ++j) {
            frequency_response(d_channel.entries.data(),
                               d_channel.num_taps,
                               bins[(2 * j + 1) * bins.size() / (2 * count)],
                               d_surveyed.size(),
                               response);
            d_survey.examine(response.data(), d_channel.num_users, d_channel.num_antennas);
            d_power += d_survey.mean_zero_forcing_power(d_channel.inverse_gains.data()) *
                       occupancy / count;
            d_spread += d_survey.power_spread(d_channel.inverse_gains.data()) / count;
            d_crowding = std::max(d_crowding, d_survey.crowding() / 1.1f);
        }
        // The peaks in time must fit too, and the more echoes add up, the steadier the power is.
        double concentration = 0;
        for (size_t row = 0, size = d_channel.num_antennas; row * size < d_channel.entries.size();
             ++row)
            concentration += std::pow(energy(&d_channel.entries[row * size], size) / size, 2);
        d_spread *= std::sqrt(concentration / d_channel.num_users);
        d_spread *= 0.42f + 3 * d_spread;
    }

    const recipe d_recipe;
    equalized_channel d_channel;
    channel_survey d_survey;
    message_passing<ofdm_map, Targets, Alphabet> d_messages;
    std::vector<bool> d_surveyed;
    float d_power = 1, d_crowding = 1, d_spread = 0, d_load = 0;
    floats d_x;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
