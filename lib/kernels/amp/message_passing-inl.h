// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_MESSAGE_PASSING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_MESSAGE_PASSING_INL_H
#undef ONEBIT_MESSAGE_PASSING_INL_H
#else
#define ONEBIT_MESSAGE_PASSING_INL_H
#endif

#include "kernels/amp/targets-inl.h"
#include "solvers/cancellation.h"
#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

struct message_schedule {
    size_t iterations;
    float damping; //!< The weight of a new value against the old.
    float target;  //!< What Targets aims at, for a user of unit gain.
    //! Reinforcement: an entry keeps ever more of its last field, which drives it to a value.
    float first_memory, last_memory;
    float trust; //!< Scales the variance that the users reckon with. Below 1, short runs gain.
    /*!
     * More memory for each factor e by which the variance lags behind a geometric fall to
     * last_variance. Where very many solutions fit, nothing else would make the means settle.
     */
    float steering = 0, last_variance = 0.03f;
};

struct misses {
    float squared = 0, worst = 0;
};

/*!
 * Reinforced approximate message passing: it looks for values of an Alphabet that a Map takes to
 * every user's Targets. A Map turns length() antenna vectors into as many vectors of users.
 */
template <typename Map, typename Targets, typename Alphabet>
class message_passing
{
public:
    message_passing(const link_format& format, int phases)
        : map(format), targets(format), alphabet(phases), stride(padded(format.num_antennas))
    {
        for (auto* vector : { &field, &d_mean, &d_damped_mean, &d_pull })
            vector->resize(2 * stride * map.length());
    }

    //! Leaves each entry's leaning in `field`. \p bias, if any, leans on the early steps.
    void run(const message_schedule& plan,
             const floats& inverse_gains,
             const float* bias,
             cancellation& cancel)
    {
        d_received.assign(2 * inverse_gains.size() * map.length(), 0);
        d_forces.assign(d_received.size(), 0);
        std::fill(field.begin(), field.end(), 0);
        std::fill(d_damped_mean.begin(), d_damped_mean.end(), 0);
        targets.restart();
        float variance = 1, stiffness = 0;
        for (size_t t = 0; t < plan.iterations; ++t) {
            if ((t % 32 == 31 || map.length() > 1) && cancel.requested())
                return;
            if (t > 0)
                map.forward(d_mean.data(), d_received.data());
            const float progress = float(t) / plan.iterations;
            const float damping = plan.damping * (1.13f - 0.26f * progress);
            const float curvature =
                update_users(damping, plan.target, inverse_gains, variance * plan.trust);
            stiffness += damping * (curvature - stiffness);
            map.adjoint(d_forces.data(), d_pull.data());

            float memory = plan.first_memory + progress * (plan.last_memory - plan.first_memory);
            if (plan.steering > 0)
                memory = std::clamp(memory + plan.steering *
                                                 (std::log(variance / 0.25f) -
                                                  progress * std::log(plan.last_variance / 0.25f)),
                                    0.0f,
                                    1.4f);
            for (size_t i = 0; bias && i < d_pull.size(); i += lanes)
                store(
                    hn::MulAdd(load(bias + i), splat(std::max(1 - memory, 0.0f)), load(&d_pull[i])),
                    &d_pull[i]);
            variance = update_antennas(0.95f * damping, stiffness, memory);
        }
    }

    //! About how far the users miss their targets with \p x, as a share of the target.
    misses misfit(const float* x, float target, const floats& inverse_gains)
    {
        constexpr float blur = 0.1f;
        map.forward(x, d_received.data());
        std::fill(d_forces.begin(), d_forces.end(), 0);
        targets.restart();
        update_users(1, target, inverse_gains, blur * target * target);
        misses found;
        for (size_t i = 0; i < d_forces.size(); ++i) {
            const float inverse_gain = inverse_gains[i % inverse_gains.size()];
            const float miss =
                std::abs(d_forces[i]) * blur * target / std::max(inverse_gain, 1e-9f);
            found.squared += miss * miss;
            found.worst = std::max(found.worst, miss);
        }
        return found;
    }

    Map map;
    Targets targets;
    const Alphabet alphabet;
    const size_t stride;
    floats field;

private:
    //! Returns the summed curvature, for each antenna vector.
    HWY_INLINE float
    update_users(float weight, float target, const floats& inverse_gains, float variance)
    {
        const size_t width = inverse_gains.size();
        const vec spread = splat(variance), damping = splat(weight);
        vec total = zero();
        for (size_t t = 0; t < map.length(); ++t) {
            if (!map.carries(t))
                continue;
            const float* received = &d_received[2 * width * t];
            float* forces = &d_forces[2 * width * t];
            for (size_t i = 0; i < width; i += lanes) {
                const vec re = load(forces + i), im = load(forces + width + i);
                // Less the echo of the user's own last force: the Onsager term.
                const complex_vec z{ hn::NegMulAdd(spread, re, load(received + i)),
                                     hn::NegMulAdd(spread, im, load(received + width + i)) };
                const auto push =
                    targets.respond(t, i, z, spread, load(&inverse_gains[i]) * splat(target));
                store(hn::MulAdd(damping, push.re - re, re), forces + i);
                store(hn::MulAdd(damping, push.im - im, im), forces + width + i);
                total += push.curvature;
            }
        }
        return sum(total) / map.length();
    }

    //! Returns the variance that is left in a part of a user's value.
    HWY_INLINE float update_antennas(float damping, float stiffness, float memory)
    {
        const size_t width = stride;
        const float *shares = map.shares(), *pull = d_pull.data();
        float *fields = field.data(), *means = d_mean.data(), *damped_means = d_damped_mean.data();
        vec settled = zero();
        for (size_t start = 0; start < field.size(); start += 2 * width) {
            for (size_t i = 0; i < width; i += lanes) {
                const vec share = load(shares + i), echo = share * splat(stiffness);
                const size_t at[2] = { start + i, start + width + i };
                vec damped[2], leaning[2];
#pragma GCC unroll 2
                for (size_t part = 0; part < 2; ++part) {
                    damped[part] = load(damped_means + at[part]);
                    leaning[part] = hn::MulAdd(
                        echo,
                        damped[part],
                        hn::MulAdd(load(fields + at[part]), splat(memory), load(pull + at[part])));
                    store(leaning[part], fields + at[part]);
                }
                const auto [re, im] = alphabet.mean({ leaning[0], leaning[1] });
                store(re, means + at[0]);
                store(im, means + at[1]);
                store(hn::MulAdd(splat(damping), re - damped[0], damped[0]), damped_means + at[0]);
                store(hn::MulAdd(splat(damping), im - damped[1], damped[1]), damped_means + at[1]);
                settled = hn::MulAdd(share, hn::MulAdd(re, re, im * im), settled);
            }
        }
        return std::max(1 - sum(settled) / map.length(), 1e-4f);
    }

    floats d_mean, d_damped_mean, d_pull;
    floats d_received, d_forces;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
