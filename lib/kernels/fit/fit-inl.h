// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_FIT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_FIT_INL_H
#undef ONEBIT_FIT_INL_H
#else
#define ONEBIT_FIT_INL_H
#endif

#include "kernels/amp/gain_limit.h"
#include "kernels/fit/sign_search-inl.h"
#include "kernels/fit/whitened_channel-inl.h"
#include "solvers/batch/worker.h"
#include "solvers/link/qam_levels.h"
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Brings what the users receive near to their signals times one gain.
 *
 * It starts from zero forcing's signs. Among unequal or correlated users it first descends on the
 * whitened channel, where the strongest direction cannot hide the others. A tabu search follows,
 * which makes the best flip even uphill. Above 1024 antennas only the high efforts add that.
 */
class fit final : public worker
{
public:
    fit(const link_format& format, const fit_options& options)
        : d_format(format), d_options(options), d_x(2 * padded(format.num_antennas)), d_ties(d_x)
    {
        random_numbers random;
        for (float& value : d_ties)
            value = 1e-20f * random.symmetric();
    }

    void set_channel(const sample* channel, size_t num_users, double) override
    {
        using namespace fit_tuning;
        const size_t num_antennas = d_format.num_antennas;
        const float load = float(num_users) / num_antennas;
        d_num_users = num_users;
        d_target.assign(2 * padded(num_users), 0);
        d_white_target = d_target;
        d_silence.clear();

        channel = with_limited_gains(channel);
        whitened_channel white;
        white.assign(channel, num_users, num_antennas, ridge(load));
        d_whitener.assign(white.whitener.data(), num_users, num_users);
        d_white_search.assign(white.rows.data(), num_users, num_antennas);
        d_search.assign(channel, num_users, num_antennas);

        const auto [power, sharing_users] = zero_forcing_power();
        const double backoff_db =
            d_options.backoff_db.value_or(usual_backoff_db(d_format, sharing_users));
        d_gain = std::pow(10, -backoff_db / 20) / std::sqrt(power) /
                 (d_format.qam ? std::sqrt(qam_levels(d_format.order).energy) : 1);
        d_whitens = power > max_power_unwhitened * load;
        d_patience = patience(d_options.effort, num_users, num_antennas);
    }

    void
    solve(const sample* symbols, size_t length, sample* antennas, cancellation& cancel) override
    {
        const size_t num_antennas = d_format.num_antennas;
        for (size_t t = 0; t < length && !(t % 16 == 15 && cancel.requested()); ++t) {
            const sample* wanted = symbols + t * d_num_users;
            const bool silent =
                std::all_of(wanted, wanted + d_num_users, [](sample s) { return s == sample{}; });
            const float* x =
                silent ? silence(wanted, cancel) : signs_for(wanted, d_patience, cancel);
            join(x, num_antennas, antennas + t * num_antennas);
        }
    }

private:
    //! Returns the channel with the strong users taken for weaker, if a weak one would drown them.
    const sample* with_limited_gains(const sample* channel)
    {
        const size_t count = d_format.num_antennas;
        std::vector<float> gains(d_num_users);
        double power = 0;
        double squares = 0;
        for (size_t user = 0; user < d_num_users; ++user) {
            const double gain = std::sqrt(energy(channel + user * count, count) / count);
            gains[user] = std::max(gain, 1e-15);
            power += std::pow(gains[user], -2.0);
            squares += std::pow(gains[user], 2.0);
        }
        // Each user's gain if all are brought to one level, and if they share the power equally.
        const float common = std::sqrt(count / power);
        const float equal_share = std::sqrt(float(count) / d_num_users);
        const float typical = std::sqrt(squares / d_num_users);
        const float kept = fit_tuning::kept_share(d_format, common / typical / equal_share);

        std::vector<float> limited = gains;
        const auto cost = [](size_t) { return 1.0f; };
        if (!limit_gains(limited.data(), d_num_users, cost, common, kept * equal_share))
            return channel;
        d_limited.resize(d_num_users * count);
        for (size_t user = 0; user < d_num_users; ++user)
            scale(channel + user * count,
                  count,
                  double(limited[user]) / gains[user],
                  &d_limited[user * count]);
        return d_limited.data();
    }

    //! Turns d_target into d_white_target, and into half of zero forcing's values in d_x.
    HWY_INLINE void zero_force()
    {
        // A channel_matrix divides by the root of twice its columns.
        const vec undo = splat(std::sqrt(2.0f * d_num_users));
        d_whitener.forward(d_target.data(), d_white_target.data());
        for (size_t i = 0; i < d_target.size(); i += lanes)
            store(load(&d_white_target[i]) * undo, &d_white_target[i]);
        d_white_search.matrix.adjoint(d_white_target.data(), d_x.data());
    }

    //! The transmit power at which zero forcing gives every user a power of 1, and the number of
    //! equal users that would share it as evenly.
    std::pair<double, double> zero_forcing_power()
    {
        double total = 0;
        double squares = 0;
        // A product may leave the padding as it is.
        std::fill(d_x.begin(), d_x.end(), 0);
        for (size_t user = 0; user < d_num_users; ++user) {
            d_target[user] = 1;
            zero_force();
            d_target[user] = 0;
            const double own =
                2.0 * dot(d_x.data(), d_x.data(), d_x.size()) / d_format.num_antennas;
            total += own;
            squares += own * own;
        }
        return { total, total * total / squares };
    }

    //! A pause repeats one vector, which users hear as a carrier. So it gets one long search.
    const float* silence(const sample* zeros, cancellation& cancel)
    {
        if (!d_silence.empty())
            return d_silence.data();
        const auto effort = std::max(d_options.effort, amp_effort::high);
        const float* x = signs_for(
            zeros, fit_tuning::patience(effort, d_num_users, d_format.num_antennas), cancel);
        if (!cancel.requested())
            d_silence = d_x;
        return x;
    }

    const float* signs_for(const sample* wanted, size_t patience, cancellation& cancel)
    {
        split(wanted, d_num_users, d_target.data());
        for (size_t i = 0; i < d_target.size(); i += lanes)
            store(load(&d_target[i]) * splat(d_gain), &d_target[i]);
        zero_force();
        for (size_t i = 0; i < d_x.size(); i += lanes)
            store(sign(load(&d_x[i]) + load(&d_ties[i])), &d_x[i]);

        // Among unequal or correlated users, the strongest direction's error hides all others.
        if (d_whitens)
            d_white_search.improve(d_white_target.data(), d_x.data(), 0, cancel);
        d_search.improve(d_target.data(), d_x.data(), patience, cancel);
        return d_x.data();
    }

    const link_format d_format;
    const fit_options d_options;
    size_t d_num_users = 0;
    size_t d_patience = 0;
    float d_gain = 0;
    bool d_whitens = false;
    std::vector<sample> d_limited;
    channel_matrix d_whitener;
    sign_search d_search;
    sign_search d_white_search;
    floats d_target;
    floats d_white_target;
    floats d_x;
    floats d_silence;
    floats d_ties; //!< Chooses the signs in a silence, where equal ones would form a beam.
};

std::unique_ptr<worker> make_fit(const link_format& format, const fit_options& options)
{
    return std::make_unique<fit>(format, options);
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
