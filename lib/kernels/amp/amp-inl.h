// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_AMP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_AMP_INL_H
#undef ONEBIT_AMP_INL_H
#else
#define ONEBIT_AMP_INL_H
#endif

#include "kernels/amp/channel_survey-inl.h"
#include "kernels/amp/equalized_problem-inl.h"
#include "kernels/amp/flip_search-inl.h"
#include "kernels/amp/message_passing-inl.h"
#include "solvers/worker.h"
#include <gnuradio/onebit/solver.h>
#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Message passing, then a flip search among the entries that it was least sure of. Targets and
 * damping come from the channel, and a result far below what zero forcing promises is tried
 * again with more care.
 */
class amp final : public worker
{
public:
    amp(const link_format& format, const amp_options& options)
        : d_high_effort(options.high_effort),
          d_half_sector(std::sin(M_PI / format.order)),
          d_problem(format),
          d_messages(d_problem),
          d_search(d_problem)
    {
        for (auto* vector : { &d_bias, &d_field, &d_x, &d_best })
            vector->resize(2 * padded(format.num_antennas));
        d_candidates.reserve(d_field.size());
    }

    void set_channel(const sample* channel, size_t num_users) override
    {
        const size_t num_antennas = d_problem.num_antennas;
        d_problem.set_channel(channel, num_users);
        d_survey.examine(d_problem.entries.data(), num_users, num_antennas);
        d_messages.adopt_channel();
        d_num_doubtful =
            std::min(2 * num_antennas, std::max<size_t>(64, num_users + num_antennas / 8));
        d_search.reserve(d_num_doubtful);
        // Correlated users make the iteration overshoot by about their crowding.
        d_damping = std::clamp(1 / d_survey.crowding(), 0.02f, 0.95f);
    }

    void solve(const sample* symbols, size_t, sample* antennas, cancellation& cancel) override
    {
        const float load = float(d_problem.num_users) / d_problem.num_antennas;
        const float power = d_survey.zero_forcing_power(symbols, d_problem.inverse_gains.data());
        d_level = d_half_sector * std::sqrt(d_problem.num_antennas / power);
        d_problem.rows.set_symbols(symbols);
        d_best_cost = infinity;
        d_chance = {};

        attempt({ 18, 1, usual_target, 0, 12 }, cancel);

        // One-bit vectors fall short of zero forcing by a share and by their own distortion.
        const float expected = 0.72f * d_level - 0.3f * std::sqrt(load);
        for (const float care : { 3.0f, 9.0f })
            if (best_distance() < expected && !cancel.requested())
                attempt({ 24, care, 0.55f, 0, 50 }, cancel);

        // Variety helps where longer runs do not.
        const size_t varied_runs = d_high_effort ? std::max(8.0f, 30 * d_damping) : 0;
        for (size_t run = 0; run < varied_runs && !cancel.requested(); ++run)
            attempt({ 50, 1, usual_target + 0.1f * d_chance.symmetric(), 0.35f, 100 }, cancel);

        // Where some users cannot be served, a sharp cost would sacrifice the others to them.
        if (best_distance() < 0)
            d_search.improve(d_best.data(), d_candidates, gentle_sharpness, 12, cancel);

        join(d_best.data(), d_problem.num_antennas, antennas);
    }

private:
    struct recipe {
        float iterations; //!< If undamped; damping stretches the run.
        float care;       //!< Divides the damping.
        float target;     //!< As a share of the zero-forcing distance.
        float noise;      //!< The largest random bias on an entry.
        size_t patience;
    };

    static constexpr float usual_target = 0.7f;
    static constexpr float gentle_sharpness = 3;

    //! The one distance for all boundaries that would cost what the best vector does.
    float best_distance() const
    {
        const float count = d_problem.boundaries.count * d_problem.num_users;
        return (std::log(count) - d_best_cost) / flip_search::usual_sharpness;
    }

    void attempt(const recipe& how, cancellation& cancel)
    {
        std::fill(d_bias.begin(), d_bias.end(), 0);
        if (how.noise > 0)
            for (float& bias : d_bias)
                bias = how.noise * d_chance.symmetric();
        const float damping = std::max(d_damping / how.care, 0.02f);
        d_messages.run({ size_t(how.iterations / damping), damping, how.target * d_level },
                       d_bias.data(),
                       d_field.data(),
                       cancel);
        for (size_t i = 0; i < d_x.size(); i += lanes)
            store(sign(load(&d_field[i])), &d_x[i]);
        select_doubtful();
        const float cost = d_search.improve(
            d_x.data(), d_candidates, flip_search::usual_sharpness, how.patience, cancel);
        if (cost < d_best_cost || d_best_cost == infinity) {
            d_best_cost = cost;
            std::swap(d_x, d_best);
        }
    }

    //! The entries with the weakest fields, by bisection on the floats' leading bits.
    void select_doubtful()
    {
        const size_t stride = d_field.size() / 2;
        for (size_t i = 0; i < d_field.size(); i += lanes) {
            const vec size = hn::Abs(load(&d_field[i]));
            store(hn::IfThenElse(size < splat(1e30f), size, splat(1e30f)), &d_field[i]);
        }
        for (size_t i = d_problem.num_antennas; i < stride; ++i)
            d_field[i] = d_field[stride + i] = infinity;
        const auto weaker = [this](size_t i, std::int32_t bits) HWY_ATTR {
            return hn::RebindMask(
                simd, hn::BitCast(simd_int, load(&d_field[i])) < hn::Set(simd_int, bits));
        };

        constexpr std::int32_t last_bit = 1 << 19;
        std::int32_t limit = 0;
        for (std::int32_t bit = 1 << 30; bit >= last_bit; bit >>= 1) {
            size_t count = 0;
            for (size_t i = 0; i < d_field.size(); i += lanes)
                count += hn::CountTrue(simd, weaker(i, limit + bit));
            limit += count < d_num_doubtful ? bit : 0;
        }
        size_t found = 0;
        for (size_t i = 0; i < d_field.size(); i += lanes)
            found += write_indices(weaker(i, limit + last_bit), i, &d_candidates.indices[found]);
        d_candidates.count = d_num_doubtful;
    }

    const bool d_high_effort;
    const float d_half_sector; //!< The distance from a unit symbol to its boundaries.
    equalized_problem d_problem;
    channel_survey d_survey;
    message_passing d_messages;
    flip_search d_search;
    size_t d_num_doubtful = 0;
    float d_damping = 1;

    float d_level = 0; //!< The distance that unquantised zero forcing gives this vector.
    float d_best_cost = 0;
    dice d_chance;
    floats d_bias, d_field, d_x, d_best;
    index_list d_candidates;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
