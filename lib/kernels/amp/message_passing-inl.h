// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_MESSAGE_PASSING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_MESSAGE_PASSING_INL_H
#undef ONEBIT_MESSAGE_PASSING_INL_H
#else
#define ONEBIT_MESSAGE_PASSING_INL_H
#endif

#include "kernels/amp/equalized_problem-inl.h"
#include "solvers/cancellation.h"
#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Reinforced approximate message passing for the binary perceptron with a margin: it looks for
 * signs x that keep every user's received value a target distance from its boundaries.
 *
 * Distances are in units of the norm of the user's row of A, so they have unit variance for
 * random signs.
 */
class message_passing
{
public:
    struct schedule {
        size_t iterations;
        float damping;  //!< The weight of a new value against the old.
        float distance; //!< The target, for a user of unit gain at unit transmit power.
    };

    explicit message_passing(equalized_problem& problem)
        : d_problem(problem),
          d_to_distance(-std::sqrt(2.0f) * problem.boundaries.distance_per_margin)
    {
        for (auto* vector : { &d_shares, &d_mean, &d_damped_mean, &d_pull })
            vector->resize(2 * padded(problem.num_antennas));
    }

    //! To be called when the problem has a new channel.
    void adopt_channel()
    {
        const size_t num_antennas = d_problem.num_antennas;
        for (auto* vector :
             { &d_received, &d_weights, &d_rows, &d_forces, &d_precisions, &d_shifts })
            vector->resize(d_problem.gains.size());

        std::fill(d_shares.begin(), d_shares.end(), 0);
        float* HWY_RESTRICT shares = d_shares.data();
        const float scale = 0.5f / d_problem.entries.size();
        for (size_t user = 0; user < d_problem.num_users; ++user) {
            const sample* row = &d_problem.entries[user * num_antennas];
            for (size_t n = 0; n < num_antennas; ++n)
                shares[n] +=
                    scale * (row[n].real() * row[n].real() + row[n].imag() * row[n].imag());
        }
        std::copy_n(shares, num_antennas, shares + padded(num_antennas));
    }

    //! Writes each entry's sign and confidence to \p field. \p bias leans on the early steps.
    void run(const schedule& plan, const float* bias, float* field, cancellation& cancel)
    {
        for (auto* vector : { &d_damped_mean, &d_rows, &d_forces, &d_precisions, &d_shifts })
            std::fill(vector->begin(), vector->end(), 0);
        std::fill_n(field, d_mean.size(), 0);
        float variance = 1, stiffness = 0;
        for (size_t t = 0; t < plan.iterations && !(t % 16 == 15 && cancel.requested()); ++t) {
            if (t > 0) {
                d_problem.channel.forward(d_mean.data(), d_received.data());
                d_problem.rows.evaluate(d_received.data(), d_rows.data());
            }
            stiffness += plan.damping * (update_users(plan, variance) - stiffness);
            d_problem.rows.weigh(d_forces.data(), d_weights.data());
            d_problem.channel.adjoint(d_weights.data(), d_pull.data());
            // Reinforcement: an entry keeps ever more of its last field, which drives it to a sign.
            const float memory = 0.95f * t / plan.iterations;
            variance = update_antennas(plan.damping, stiffness, memory, bias, field);
        }
    }

private:
    //! A boundary's effect on a Gaussian: the slope of log Z in its mean, and minus the curvature.
    struct response {
        vec slope, curvature;
    };

    //! For Z = Phi(excess / sqrt(variance)), by Borjesson and Sundberg's fit of the Mills ratio.
    static HWY_INLINE response respond(vec excess, vec variance)
    {
        const vec inverse = splat(1) / hn::Sqrt(variance);
        const vec t = hn::Clamp(excess * inverse, splat(-100), splat(100));
        const vec tail = hn::MulAdd(
            splat(0.339f), hn::Sqrt(hn::MulAdd(t, t, splat(5.51f))), splat(0.661f) * hn::Abs(t));
        const vec density = splat(0.39894f) * bounded_exp(splat(-0.5f) * t * t);
        const vec hazard = hn::IfThenElse(t < zero(), tail, density * tail / (tail - density));
        return { hazard * inverse, hazard * (hazard + t) * inverse * inverse };
    }

    /*!
     * A user's two distances are Gaussian and correlated. One step of expectation propagation
     * between them, each boundary standing for the other as a Gaussian (a precision and a
     * shift), gives the force on each. Returns the summed curvature.
     */
    HWY_INLINE float update_users(const schedule& plan, float variance)
    {
        const size_t stride = d_rows.size() / 2;
        const vec one = splat(1), correlation = splat(d_problem.boundaries.correlation);
        const vec own = splat(variance), shared = own * correlation;
        vec total = zero();
        for (size_t i = 0; i < stride; i += lanes) {
            const vec target =
                load(&d_problem.inverse_gains[i]) * splat(std::sqrt(2.0f) * plan.distance);
            // The blur on a boundary shrinks with a small target, or it would swamp it.
            const vec softness =
                splat(0.006f) * hn::Clamp(splat(4) * target * target, splat(0.01f), one);
            const size_t at[2] = { i, stride + i };
            vec forces[2], precisions[2], shifts[2], means[2];
            for (size_t side = 0; side < 2; ++side) {
                forces[side] = load(&d_forces[at[side]]);
                precisions[side] = load(&d_precisions[at[side]]);
                shifts[side] = load(&d_shifts[at[side]]);
            }
            // Less the echo of the user's own last forces: the Onsager term.
            for (size_t side = 0; side < 2; ++side)
                means[side] = load(&d_rows[at[side]]) * splat(d_to_distance) - own * forces[side] -
                              shared * forces[1 - side];

            for (size_t side = 0; side < 2; ++side) {
                const size_t other = 1 - side;
                const vec gain = shared / hn::MulAdd(precisions[other], own, one);
                const vec coupling = gain * precisions[other];
                const vec mean = means[side] + gain * shifts[other] - coupling * means[other];
                const vec spread = hn::Max(own - coupling * shared, zero());
                const auto [slope, curvature] = respond(mean - target, spread + softness);

                const mask real = load(&d_problem.rows.padding()[at[side]]) == zero();
                const vec boost =
                    hn::IfThenElseZero(real, one / hn::Max(one - curvature * spread, splat(1e-3f)));
                const vec force = forces[side] + splat(plan.damping) * (slope - forces[side]);
                store(curvature * boost, &d_precisions[at[side]]);
                store(hn::MulAdd(curvature, mean, slope) * boost, &d_shifts[at[side]]);
                store(hn::IfThenElseZero(real, force), &d_forces[at[side]]);
                total =
                    total + hn::IfThenElseZero(real, curvature * (one - correlation * coupling));
            }
        }
        return sum(total);
    }

    //! Returns the variance that is left in a distance.
    HWY_INLINE float
    update_antennas(float damping, float stiffness, float memory, const float* bias, float* field)
    {
        vec variance = zero();
        for (size_t i = 0; i < d_mean.size(); i += lanes) {
            const vec share = load(&d_shares[i]), damped = load(&d_damped_mean[i]);
            vec h = hn::MulAdd(load(field + i), splat(memory), load(bias + i) * splat(1 - memory));
            h = hn::MulAdd(load(&d_pull[i]), splat(d_to_distance), h);
            h = hn::MulAdd(share * splat(stiffness), damped, h);
            store(h, field + i);
            // A Pade approximant of tanh, which reaches 1 at 3.
            h = hn::Clamp(h, splat(-3), splat(3));
            const vec mean =
                h * hn::MulAdd(h, h, splat(27)) / hn::MulAdd(h * splat(9), h, splat(27));
            store(mean, &d_mean[i]);
            store(hn::MulAdd(splat(damping), mean - damped, damped), &d_damped_mean[i]);
            variance = hn::MulAdd(share, hn::NegMulAdd(mean, mean, splat(1)), variance);
        }
        return std::max(sum(variance), 1e-6f);
    }

    equalized_problem& d_problem;
    const float d_to_distance; //!< From a value of psk_rows.
    floats d_shares;           //!< Each entry's share of the channel's energy.
    floats d_mean, d_damped_mean, d_pull;
    floats d_received, d_weights, d_rows;
    floats d_forces, d_precisions, d_shifts;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
