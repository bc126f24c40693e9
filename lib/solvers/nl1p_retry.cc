// SPDX-License-Identifier: GPL-3.0-or-later
#include "nl1p_retry.h"
#include "kernels/amp/gain_limit.h"
#include "solvers/link/psk_boundaries.h"
#include "solvers/link/qam_levels.h"
#include <numeric>
#include <utility>

namespace gr::onebit {

namespace {

//! NL1P, and then a flip search in the vectors that it leaves without a positive margin.
class repaired final : public worker
{
public:
    repaired(std::unique_ptr<worker> nl1p, std::unique_ptr<worker> search)
        : d_steps{ std::move(nl1p), std::move(search) }
    {
    }

    void set_channel(const sample* channel, std::size_t num_users, double scale) override
    {
        for (const auto& step : d_steps)
            step->set_channel(channel, num_users, scale);
    }

    void solve(const sample* symbols,
               std::size_t length,
               sample* antennas,
               cancellation& cancel) override
    {
        for (const auto& step : d_steps)
            step->solve(symbols, length, antennas, cancel);
    }

private:
    const std::unique_ptr<worker> d_steps[2];
};

std::unique_ptr<worker> make_attempt(const kernels& simd,
                                     const link_format& format,
                                     const nl1p_options& options,
                                     bool careful)
{
    auto nl1p = simd.make_nl1p(format, options, careful);
    const bool has_signs =
        format.subcarriers == 0 && options.dac.is_one_bit() && !options.relaxed_output;
    // In a long QAM block the dual weight gathers on a few vectors, and leaves others wrong.
    if (has_signs && (careful || format.qam))
        return std::make_unique<repaired>(std::move(nl1p), simd.make_polish(format, 0));
    return nl1p;
}

/*!
 * Keeps the best of up to three attempts at a PSK vector, a QAM block or an OFDM symbol.
 *
 * 1. The paper's iteration. Its dual step is too long for large arrays, high orders and unequal
 *    users: x swings, and ends anywhere.
 * 2. After errors or a poor margin, the same with a stable step, on a channel with limited gains.
 *    An overloaded link is spared that.
 * 3. If errors remain, amp, which still serves some links that are beyond the relaxation.
 */
class retrying final : public worker
{
public:
    retrying(const kernels& simd, const link_format& format, const nl1p_options& options)
        : d_simd(simd),
          d_options(options),
          d_format(format),
          d_paper(make_attempt(simd, format, options, false))
    {
    }

    void set_channel(const sample* channel, std::size_t num_users, double scale) override
    {
        d_channel = channel;
        d_format.num_users = num_users;
        d_paper->set_channel(channel, num_users, scale);
        d_careful_is_ready = false;
        d_amp_is_ready = false;

        const std::size_t count = d_format.num_antennas;
        d_gains.assign(num_users, 0);
        for (std::size_t row = 0; row < d_format.num_taps * num_users; ++row)
            d_gains[row % num_users] += d_simd.energy(channel + row * count, count) / count;
        double power = 0;
        for (float& gain : d_gains) {
            gain = std::max(std::sqrt(gain), 1e-6f);
            power += 1.0 / (gain * gain);
        }
        const double to_boundary = d_format.qam ? 1 / std::sqrt(qam_levels(d_format.order).energy)
                                                : std::sin(M_PI / d_format.order);
        const double reach = tuning::psk_expected_share * to_boundary *
                             std::sqrt(std::max(double(count) - num_users, 1.0));
        const double distortion = tuning::distortion * std::sqrt(load());
        d_distance = reach / std::sqrt(power);
        d_overloaded = reach / std::sqrt(num_users) < least_clearance * distortion;
        // A long QAM block's smallest margin is near 0 even where all is well.
        d_poor_margin = d_format.qam ? -INFINITY
                                     : poor_share * (d_distance - nl1p_distortion * distortion) /
                                           psk_boundaries(d_format.order).distance_per_margin;
    }

    void solve(const sample* symbols,
               std::size_t length,
               sample* antennas,
               cancellation& cancel) override
    {
        d_paper->solve(symbols, length, antennas, cancel);
        outcome best = judge(symbols, length, antennas);
        const auto attempt = [&](worker& solver) {
            d_retried.resize(length * d_format.num_antennas);
            solver.solve(symbols, length, d_retried.data(), cancel);
            // OFDM's workers are large, and quick to make again beside the time that they run.
            if (d_format.subcarriers > 0)
                release_retries();
            if (cancel.requested())
                return;
            if (const outcome found = judge(symbols, length, d_retried.data()); found < best) {
                best = found;
                std::copy(d_retried.begin(), d_retried.end(), antennas);
            }
        };
        if ((best.errors > 0 || best.margin < d_poor_margin) && !d_overloaded &&
            !cancel.requested())
            attempt(careful());
        if (best.errors > 0 && !cancel.requested())
            attempt(amp());
    }

private:
    //! A margin is poor below this share of what is left after so many times amp's distortion.
    //! At the paper's sizes, hardly any is.
    static constexpr float poor_share = 0.5f;
    static constexpr float nl1p_distortion = 2.2f;
    //! With an equal share below so many times the distortion, NL1P has no chance.
    static constexpr float least_clearance = 1.2f;

    struct outcome {
        std::size_t errors;
        float margin;

        bool operator<(const outcome& other) const
        {
            return errors != other.errors ? errors < other.errors : margin > other.margin;
        }
    };

    float load() const { return float(d_format.num_users) / d_format.num_antennas; }

    outcome judge(const sample* symbols, std::size_t length, sample* antennas) const
    {
        const reception result = receive_levels(d_format, { d_channel, symbols, antennas, length });
        return { std::accumulate(result.errors.begin(), result.errors.end(), std::size_t(0)),
                 *std::min_element(result.margins.begin(), result.margins.end()) };
    }

    void release_retries()
    {
        d_careful.reset();
        d_amp.reset();
        d_careful_is_ready = false;
        d_amp_is_ready = false;
        d_limited = std::vector<sample>();
    }

    worker& careful()
    {
        if (!d_careful)
            d_careful = make_attempt(d_simd, d_format, d_options, true);
        if (std::exchange(d_careful_is_ready, true))
            return *d_careful;
        const std::size_t users = d_format.num_users;
        const std::size_t count = d_format.num_antennas;
        std::vector<float> limited = d_gains;
        limit_gains(
            limited.data(),
            users,
            [](std::size_t) { return 1.0f; },
            d_distance,
            tuning::clearance(d_format.qam, load()));
        d_limited.resize(d_format.channel_size());
        for (std::size_t row = 0; row < d_format.num_taps * users; ++row)
            d_simd.scale(d_channel + row * count,
                         count,
                         limited[row % users] / d_gains[row % users],
                         &d_limited[row * count]);
        d_careful->set_channel(d_limited.data(), users, 1);
        return *d_careful;
    }

    worker& amp()
    {
        if (!d_amp) {
            amp_recipes recipes = fitted_amp_recipes(d_format, d_options.dac);
            recipes.max_retries = 1; // More would outlast ANL1P itself where all is hopeless.
            d_amp = d_simd.make_amp(d_format, { .dac = d_options.dac }, recipes);
        }
        if (!std::exchange(d_amp_is_ready, true))
            d_amp->set_channel(d_channel, d_format.num_users, 1);
        return *d_amp;
    }

    const kernels& d_simd;
    const nl1p_options d_options;
    link_format d_format; //!< With the active users alone.
    const std::unique_ptr<worker> d_paper;
    std::unique_ptr<worker> d_careful; //!< Made when first needed: it can be large.
    std::unique_ptr<worker> d_amp;     //!< Likewise.
    bool d_careful_is_ready = false;
    bool d_amp_is_ready = false;
    const sample* d_channel = nullptr;
    std::vector<float> d_gains;
    bool d_overloaded = false;
    float d_poor_margin = 0;
    float d_distance = 0; //!< From the decision boundaries, as independent users can expect it.
    std::vector<sample> d_limited;
    std::vector<sample> d_retried;
};

} // namespace

std::unique_ptr<worker>
make_nl1p_worker(const kernels& simd, const link_format& format, const nl1p_options& options)
{
    if (options.retry && !options.relaxed_output)
        return std::make_unique<retrying>(simd, format, options);
    return make_attempt(simd, format, options, false);
}

} // namespace gr::onebit
