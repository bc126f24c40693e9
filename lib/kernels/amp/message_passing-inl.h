// SPDX-License-Identifier: GPL-3.0-or-later
// amp's iteration. Named constants are in tuning.h, and recipe.h gives the fields for the symbols.
//
// User k has the RMS gain g_k over its row of H, after limit_gains(). With that taken out,
// A = diag(1 / g) H / sqrt(Nt) and z = A x, so each part of z has unit variance for random signs.
// Zero forcing would spend the power P = u^H (A A^H)^-1 u on u_k = s_k / g_k, and put every M-PSK
// user at the reference distance d = sin(pi / M) sqrt(Nt / P) from its two decision boundaries.
// A run looks for signs that put z_k at least D_k = tau sqrt(2) d / g_k inside both. With QAM, d is
// half the levels' spacing, chosen once for the channel, and z_k must lie near its level times D_k.
//
// Each antenna has a field h, whose parts are half the log-likelihood ratios of its two signs, and
// a mean m. Each user has a residual e. All start at 0, but for the variance v = 1. Iteration t of
// T, at the progress p = t / T, is:
//
//     b   = beta (first_damping - damping_fall p)    damping
//     z   = A m - nu v e                             the users' means, less the Onsager term
//     e  += b (grad log Z(z, nu v) - e)              Z: the chance that a Gaussian about z meets
//                                                    its target; see targets-inl.h
//     c  += b (-sum_k laplacian log Z - c)           the curvature, over all users and both parts
//     lag = ln(v / v_0) - p ln(v_T / v_0)            behind a geometric fall from first_variance
//     r   = r_0 + p (r_T - r_0) + gamma lag          with gamma > 0, within annealed_reinforcement
//     h   = A^H e + c w m' + r h                     w: an antenna part's share of A's energy
//     m   = tanh(Re h) + j tanh(Im h)                with more phases, their mean under the
//                                                    weights exp(Re(conj(h) x))
//     m' += antenna_damping b (m - m')
//     v   = 1 - sum_n w |m|^2
//
// With r = 0 this is generalised approximate message passing (Rangan, arXiv:1010.5141). The
// reinforcement r feeds each field back to itself, which drives the means to +-1.
#if defined(ONEBIT_MESSAGE_PASSING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_MESSAGE_PASSING_INL_H
#undef ONEBIT_MESSAGE_PASSING_INL_H
#else
#define ONEBIT_MESSAGE_PASSING_INL_H
#endif

#include "kernels/amp/equalized_channel-inl.h"
#include "kernels/amp/targets-inl.h"
#include "solvers/batch/cancellation.h"
#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! Correlated users make the iteration overshoot, so it takes more and gentler steps.
inline amp_recipe scaled(amp_recipe recipe, float slowdown, float reference_distance)
{
    slowdown = tuning::slowdown(slowdown);
    recipe.iterations = recipe.iterations * slowdown + 0.5f;
    recipe.damping = std::max(recipe.damping / slowdown, tuning::min_damping);
    recipe.target *= float(M_SQRT2) * reference_distance;
    return recipe;
}

//! How far the users are from their targets, as shares of the target.
struct misses {
    float squared = 0;
    float worst = 0;
};

/*!
 * Reinforced approximate message passing: it looks for values of an Alphabet that a Map takes to
 * every user's Targets. A Map turns length() antenna vectors into as many vectors of users.
 */
template <typename Map, typename Targets, typename Alphabet>
class message_passing
{
public:
    message_passing(const link_format& format, const dac_format& dac)
        : map(format),
          targets(format),
          alphabet(dac),
          stride(padded(format.num_antennas)),
          d_num_antennas(format.num_antennas)
    {
        for (auto* vector : { &field, &d_mean, &d_damped_mean, &d_gradient })
            vector->resize(2 * stride * map.length());
    }

    //! Runs a scaled() recipe and leaves its result in `field`. \p bias, if any, tilts early steps.
    void run(const amp_recipe& recipe,
             const equalized_channel& channel,
             const float* bias,
             cancellation& cancel)
    {
        const floats& inverse_gains = channel.inverse_gains;
        d_received.assign(2 * inverse_gains.size() * map.length(), 0);
        d_residuals.assign(d_received.size(), 0);
        std::fill(field.begin(), field.end(), 0);
        std::fill(d_damped_mean.begin(), d_damped_mean.end(), 0);
        targets.restart();
        float variance = 1;
        float mean_curvature = 0;
        for (size_t t = 0; t < recipe.iterations; ++t) {
            if ((t % 32 == 31 || map.length() > 1) && cancel.requested())
                return;
            if (t > 0)
                map.forward(d_mean.data(), d_received.data());
            const float progress = float(t) / recipe.iterations;
            const float damping =
                recipe.damping * (tuning::first_damping - tuning::damping_fall * progress);
            const float curvature = update_users(
                damping, recipe.target, inverse_gains, variance * recipe.variance_scale);
            mean_curvature += damping * (curvature - mean_curvature);
            map.adjoint(d_residuals.data(), d_gradient.data());

            float reinforcement =
                recipe.first_reinforcement +
                progress * (recipe.last_reinforcement - recipe.first_reinforcement);
            // Where very many solutions fit, nothing else would make the means settle.
            if (recipe.annealing_gain > 0) {
                const float lag =
                    std::log(variance / tuning::first_variance) -
                    progress * std::log(recipe.last_variance / tuning::first_variance);
                reinforcement =
                    tuning::annealed_reinforcement(reinforcement + recipe.annealing_gain * lag);
            }
            variance = update_antennas(channel.shares.data(),
                                       bias,
                                       tuning::antenna_damping * damping,
                                       mean_curvature,
                                       reinforcement);
        }
    }

    //! Writes the likeliest value of every entry to \p x, and how sure it is to \p reliabilities.
    HWY_INLINE void decide(float* x, float* reliabilities) const
    {
        for (size_t start = 0; start < field.size(); start += 2 * stride) {
            for (size_t i = start; i < start + stride; i += lanes) {
                complex_vec reliability{ zero(), zero() };
                const auto [re, im] =
                    alphabet.decide({ load(&field[i]), load(&field[stride + i]) }, reliability);
                const mask real = hn::FirstN(simd, d_num_antennas - (i - start));
                store(re, x + i);
                store(im, x + stride + i);
                store(hn::IfThenElse(real, reliability.re, splat(infinity)), reliabilities + i);
                store(hn::IfThenElse(real, reliability.im, splat(infinity)),
                      reliabilities + stride + i);
            }
        }
    }

    //! Estimates the misses of \p x, from the residuals at a small variance.
    misses misfit(const float* x, float target, const floats& inverse_gains)
    {
        constexpr float variance = 0.1f;
        map.forward(x, d_received.data());
        std::fill(d_residuals.begin(), d_residuals.end(), 0);
        targets.restart();
        update_users(1, target, inverse_gains, variance * target * target);
        misses found;
        for (size_t i = 0; i < d_residuals.size(); ++i) {
            const float inverse_gain = inverse_gains[i % inverse_gains.size()];
            const float miss =
                std::abs(d_residuals[i]) * variance * target / std::max(inverse_gain, 1e-9f);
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
    //! Updates the residuals. Returns the users' summed curvature, for one antenna vector.
    HWY_INLINE float
    update_users(float weight, float target, const floats& inverse_gains, float variance)
    {
        const size_t width = inverse_gains.size();
        const vec spread = splat(variance);
        const vec damping = splat(weight);
        vec total = zero();
        for (size_t t = 0; t < map.length(); ++t) {
            if (!map.carries(t))
                continue;
            const float* received = &d_received[2 * width * t];
            float* residuals = &d_residuals[2 * width * t];
            for (size_t i = 0; i < width; i += lanes) {
                const vec re = load(residuals + i);
                const vec im = load(residuals + width + i);
                // The Onsager term takes out what the user's own last residual caused.
                const complex_vec z{ hn::NegMulAdd(spread, re, load(received + i)),
                                     hn::NegMulAdd(spread, im, load(received + width + i)) };
                const auto fresh =
                    targets.respond(t, i, z, spread, load(&inverse_gains[i]) * splat(target));
                store(hn::MulAdd(damping, fresh.re - re, re), residuals + i);
                store(hn::MulAdd(damping, fresh.im - im, im), residuals + width + i);
                total += fresh.curvature;
            }
        }
        return sum(total) / map.length();
    }

    //! Updates the fields and means. Returns the variance that is left in a part of a user's value.
    HWY_INLINE float update_antennas(
        const float* shares, const float* bias, float damping, float curvature, float reinforcement)
    {
        const size_t width = stride;
        const float* gradient = d_gradient.data();
        float* fields = field.data();
        float* means = d_mean.data();
        float* damped_means = d_damped_mean.data();
        const vec bias_share = splat(std::max(1 - reinforcement, 0.0f));
        vec settled = zero();
        for (size_t start = 0; start < field.size(); start += 2 * width) {
            for (size_t i = 0; i < width; i += lanes) {
                const vec share = load(shares + i);
                const vec onsager = share * splat(curvature);
                const size_t at[2] = { start + i, start + width + i };
                vec damped[2];
                vec updated[2];
#pragma GCC unroll 2
                for (size_t part = 0; part < 2; ++part) {
                    damped[part] = load(damped_means + at[part]);
                    vec pull = load(gradient + at[part]);
                    pull = bias ? hn::MulAdd(load(bias + at[part]), bias_share, pull) : pull;
                    const vec reinforced =
                        hn::MulAdd(load(fields + at[part]), splat(reinforcement), pull);
                    updated[part] = hn::MulAdd(onsager, damped[part], reinforced);
                    store(updated[part], fields + at[part]);
                }
                const auto [re, im] = alphabet.mean({ updated[0], updated[1] });
                store(re, means + at[0]);
                store(im, means + at[1]);
                store(hn::MulAdd(splat(damping), re - damped[0], damped[0]), damped_means + at[0]);
                store(hn::MulAdd(splat(damping), im - damped[1], damped[1]), damped_means + at[1]);
                settled = hn::MulAdd(share, hn::MulAdd(re, re, im * im), settled);
            }
        }
        return std::max(1 - sum(settled) / map.length(), 1e-4f);
    }

    const size_t d_num_antennas;
    floats d_mean;
    floats d_damped_mean;
    floats d_gradient;
    floats d_received;
    floats d_residuals;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
