// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_FIT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_FIT_INL_H
#undef ONEBIT_FIT_INL_H
#else
#define ONEBIT_FIT_INL_H
#endif

#include "kernels/fit/level_search-inl.h"
#include "kernels/fit/one_pass-inl.h"
#include "kernels/fit/user_weights.h"
#include "kernels/fit/zero_forcing_start-inl.h"
#include "solvers/batch/worker.h"
#include "solvers/link/full_power.h"
#include "solvers/link/qam_levels.h"
#include <cmath>
#include <utility>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Brings what the users receive near to their signals times one gain.
 *
 * One pass over the antennas solves many vectors at once. It counts on the last antennas to have
 * range left, which a peak of the signals does not leave them. So a vector that ends with a large
 * error gets a tabu search as well, and at the high efforts every vector does. On a crowded link
 * of one bit, the search starts from zero forcing instead.
 */
template <typename Quantizer>
class fit final : public worker
{
public:
    fit(const link_format& format, const fit_options& options)
        : d_format(format),
          d_options(options),
          d_pass(options.dac),
          d_chosen(format.num_antennas, options.dac),
          d_start(format.num_antennas),
          d_x(2 * padded(format.num_antennas))
    {
    }

    void set_channel(const sample* channel, size_t num_users, double) override
    {
        using namespace fit_tuning;
        const size_t num_antennas = d_format.num_antennas;
        d_num_users = num_users;
        d_channel = with_limited_gains(channel);
        d_has_search = false;
        d_silence.clear();

        const float load = float(num_users) / num_antennas;
        const dac_format& dac = d_options.dac;
        const auto cost =
            d_zero_forcing.cost_of(d_channel, num_users, num_antennas, ridge(load, dac));
        const double backoff_db = fit_tuning::backoff_db(d_options, d_format, cost.sharing_users);
        const double ideal = 1 / (std::sqrt(cost.power) * dac.half_step());
        double gain = ideal * std::pow(10, -backoff_db / 20);

        d_recipe = recipe_for(d_options, num_users, num_antennas, backoff_db);
        if (d_recipe.is_crowded) {
            d_start.assign(d_zero_forcing, num_users, cost.power > max_power_unwhitened * load);
        } else {
            d_plan.assign(d_channel, num_users, num_antennas, cost.independence, d_recipe);
            d_pass.assign(d_plan, d_recipe);
        }
        if constexpr (!is_one_bit)
            gain = probed_gain(ideal * usual_gain(dac), gain);
        d_gain = gain / (d_format.qam ? std::sqrt(qam_levels(d_format.order).energy) : 1);
    }

    void
    solve(const sample* symbols, size_t length, sample* antennas, cancellation& cancel) override
    {
        solve_into(symbols, length, antennas, cancel);
    }

    void solve_packed(const sample* symbols,
                      size_t length,
                      std::uint8_t* signs,
                      cancellation& cancel) override
    {
        if constexpr (is_one_bit)
            solve_into(symbols, length, signs, cancel);
        else
            worker::solve_packed(symbols, length, signs, cancel);
    }

private:
    static constexpr bool is_one_bit = std::is_same_v<Quantizer, sign_quantizer>;

    //! Returns the gain, up to \p highest, at which probes give the antennas their power.
    HWY_NOINLINE double probed_gain(double guess, double highest)
    {
        if (std::exchange(d_probed_users, d_num_users) != d_num_users) {
            link_format served = d_format;
            served.num_users = d_num_users;
            d_probes = probe_vectors(served);
        }
        const size_t count = d_probes.size() / d_num_users;
        std::vector<sample> sent(count * d_format.num_antennas);
        const solver::interrupt never;
        cancellation uncancelled(never);
        // A longer search adds no more power.
        const size_t patience = d_recipe.patience;
        d_recipe.patience = std::min(patience, fit_tuning::most_probing_patience);
        const double gain = full_power_gain(guess, highest, [&](double tried) HWY_ATTR {
            d_gain = tried;
            solve_into(d_probes.data(), count, sent.data(), uncancelled);
            return energy(sent.data(), sent.size()) / sent.size();
        });
        d_recipe.patience = patience;
        return gain;
    }

    //! Returns the channel with the strong users taken for weaker, if a weak one would drown them.
    const sample* with_limited_gains(const sample* channel)
    {
        const size_t count = d_format.num_antennas;
        std::vector<double> powers(d_num_users);
        for (size_t user = 0; user < d_num_users; ++user)
            powers[user] = energy(channel + user * count, count) / count;
        const std::vector<double> weights = user_weights(d_format, powers);
        if (weights.empty())
            return channel;
        d_limited.resize(d_num_users * count);
        for (size_t user = 0; user < d_num_users; ++user)
            scale(channel + user * count, count, weights[user], &d_limited[user * count]);
        return d_limited.data();
    }

    template <typename Item>
    void solve_into(const sample* symbols, size_t length, Item* output, cancellation& cancel)
    {
        const size_t width = width_of(output);
        const size_t step = d_recipe.is_crowded ? lanes : d_pass.capacity();
        const float gain = d_gain * std::sqrt(2.0f * d_format.num_antennas);
        for (size_t start = 0; start < length && !cancel.requested(); start += step) {
            const size_t end = std::min(start + step, length);
            if (d_recipe.is_crowded) {
                for (size_t t = start; t < end; ++t)
                    write(searched(symbols + t * d_num_users, {}, cancel), output + t * width);
                continue;
            }
            d_pass.run(symbols + start * d_num_users, end - start, gain);
            for (size_t first = start; first < end; first += lanes) {
                const size_t count = std::min(lanes, end - first);
                const sample* wanted = symbols + first * d_num_users;
                write_group((first - start) / lanes, wanted, count, output + first * width, cancel);
            }
        }
    }

    template <typename Item>
    HWY_INLINE void write_group(
        size_t group, const sample* symbols, size_t count, Item* output, cancellation& cancel)
    {
        d_pass.read(group, d_chosen);
        HWY_ALIGN float errors[lanes];
        store(d_pass.errors(group), errors);
        const float tolerated = d_recipe.tolerance * d_plan.usual_error() * d_num_users;
        for (size_t lane = 0; lane < count; ++lane, output += width_of(output)) {
            const sample* wanted = symbols + lane * d_num_users;
            if (errors[lane] > tolerated || is_silent(wanted))
                write(searched(wanted, lane, cancel), output);
            else
                d_chosen.write(lane, output);
        }
    }

    size_t width_of(const sample*) const { return d_format.num_antennas; }
    size_t width_of(const std::uint8_t*) const { return packed_length(d_format.num_antennas); }

    void write(const float* x, sample* antennas) const
    {
        join(x, d_format.num_antennas, antennas);
        if constexpr (!is_one_bit)
            scale(antennas, d_format.num_antennas, d_options.dac.half_step(), antennas);
    }

    void write(const float* x, std::uint8_t* signs)
    {
        d_joined.resize(d_format.num_antennas);
        write(x, d_joined.data());
        pack_signs(d_joined.data(), d_joined.size(), 1, signs);
    }

    HWY_INLINE bool is_silent(const sample* wanted) const
    {
        // Not std::all_of, which is compiled for another instruction set and costs 100 ns here.
        for (size_t user = 0; user < d_num_users; ++user)
            if (wanted[user] != sample{})
                return false;
        return true;
    }

    //! Returns the split x that a search finds: from a \p lane of d_chosen, or else d_start.
    HWY_NOINLINE const float*
    searched(const sample* wanted, std::optional<size_t> lane, cancellation& cancel)
    {
        // A pause repeats one vector, which users hear as a carrier. So it gets one long search.
        const bool silent = is_silent(wanted);
        if (silent && !d_silence.empty())
            return d_silence.data();
        size_t patience = d_recipe.patience;
        if (silent)
            patience =
                std::max(patience, fit_tuning::silent_patience(d_num_users, d_format.num_antennas));

        if (!std::exchange(d_has_search, true)) {
            d_search.assign(d_channel, d_num_users, d_format.num_antennas);
            d_target.assign(2 * padded(d_num_users), 0);
        }
        split(wanted, d_num_users, d_target.data());
        for (size_t i = 0; i < d_target.size(); i += lanes)
            store(load(&d_target[i]) * splat(d_gain), &d_target[i]);
        if (lane)
            d_chosen.write_split(*lane, d_x.data());
        else
            d_start.write(d_target.data(), d_x.data(), cancel);
        if constexpr (is_one_bit)
            d_search.improve(d_target.data(), d_x.data(), patience, cancel);
        else
            d_search.improve(
                Quantizer(d_options.dac), d_target.data(), d_x.data(), patience, cancel);
        if (silent && !cancel.requested())
            d_silence = d_x;
        return d_x.data();
    }

    const link_format d_format;
    const fit_options d_options;
    size_t d_num_users = 0;
    const sample* d_channel = nullptr;
    std::vector<sample> d_limited;
    float d_gain = 0; //!< In half steps, as are all values of x.
    fit_tuning::recipe d_recipe{};
    zero_forcing d_zero_forcing;

    pass_plan d_plan;
    one_pass<Quantizer> d_pass;
    typename Quantizer::words d_chosen;
    size_t d_probed_users = 0;
    std::vector<sample> d_probes;

    zero_forcing_start d_start;
    bool d_has_search = false; //!< Most channels with few vectors need none.
    std::conditional_t<is_one_bit, sign_search, level_search> d_search;
    floats d_target;
    floats d_x;
    floats d_silence;
    std::vector<sample> d_joined;
};

std::unique_ptr<worker> make_fit(const link_format& format, const fit_options& options)
{
    if (options.dac.is_one_bit())
        return std::make_unique<fit<sign_quantizer>>(format, options);
    return std::make_unique<fit<level_quantizer>>(format, options);
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
