// SPDX-License-Identifier: GPL-3.0-or-later
// Defines where each user wants its value z: for message passing, and as boundaries for the search.
#if defined(ONEBIT_TARGETS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_TARGETS_INL_H
#undef ONEBIT_TARGETS_INL_H
#else
#define ONEBIT_TARGETS_INL_H
#endif

#include "kernels/amp/tuning.h"
#include "kernels/simd/approximations-inl.h"
#include "solvers/link/psk_boundaries.h"
#include "solvers/link/qam_levels.h"
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! A target's effect on a Gaussian: the slope of log Z in its mean, and minus the curvature.
struct response {
    vec slope;
    vec curvature;
};

//! A response for a complex value, with the trace of the curvature.
struct complex_response {
    vec re;
    vec im;
    vec curvature;
};

//! The response of Z = Phi(excess / sqrt(variance)). A rational function stands for the inverse
//! Mills ratio; it was fitted to the error rate, not to that ratio.
HWY_INLINE response half_plane(vec excess, vec variance)
{
    const vec inverse = rough_inverse_root(variance);
    const vec knee = splat(tuning::mills_knee);
    const vec depth = hn::Max(hn::NegMulAdd(excess, inverse, splat(tuning::mills_onset)), zero());
    const vec share = depth * rough_inverse(depth + knee);
    return { depth * share * inverse, share * (splat(2) - share) * inverse * inverse };
}

//! The distance to a boundary is re Re z + im Im z + offset. One that does not exist is far away.
struct boundary {
    vec re;
    vec im;
    vec offset;
};

constexpr float far_away = 1e4f;

//! Split symbol vectors, one after another.
class split_symbols
{
public:
    void assign(const sample* symbols, size_t num_users, size_t length)
    {
        d_stride = padded(num_users);
        if (num_users != d_num_users || d_parts.size() != 2 * d_stride * length)
            d_parts.assign(2 * d_stride * length, 0);
        d_num_users = num_users;
        for (size_t t = 0; t < length; ++t)
            split(symbols + t * num_users, num_users, &d_parts[2 * d_stride * t]);
    }

    HWY_INLINE complex_vec at(size_t t, size_t user) const
    {
        return { load(&d_parts[2 * d_stride * t + user]),
                 load(&d_parts[2 * d_stride * t + d_stride + user]) };
    }

private:
    size_t d_num_users = 0;
    size_t d_stride = 0;
    floats d_parts;
};

//! A PSK user wants at least a given distance from both boundaries of its symbol's sector.
class psk_targets
{
public:
    static constexpr size_t sides = 2;

    explicit psk_targets(const link_format& format)
        : half_sector(std::sin(M_PI / format.order)),
          d_across(format.order == 2 ? 0 : std::cos(M_PI / format.order)),
          d_correlation(psk_boundaries(format.order).correlation),
          d_second_side(format.order > 2)
    {
    }

    void set_symbols(const sample* values, size_t num_users, size_t length)
    {
        symbols.assign(values, num_users, length);
        d_stride = padded(num_users);
        d_sites.resize(4 * d_stride * length);
    }

    void restart() { std::fill(d_sites.begin(), d_sites.end(), 0); }

    HWY_INLINE boundary side(size_t side, size_t user, vec) const
    {
        const auto [re, im] = symbols.at(0, user);
        const mask present =
            hn::MulAdd(re, re, im * im) > splat(side == 0 || d_second_side ? 0.5f : 2);
        const vec along = hn::IfThenElseZero(present, splat(half_sector));
        const vec across = hn::IfThenElseZero(present, splat(side ? d_across : -d_across));
        return { re * along - im * across,
                 im * along + re * across,
                 hn::IfThenZeroElse(present, splat(far_away)) };
    }

    /*!
     * The two distances are Gaussian and correlated. In a step of expectation propagation, each
     * boundary sees the other as a Gaussian site: a precision and a shift.
     */
    HWY_INLINE complex_response
    respond(size_t t, size_t user, complex_vec z, vec variance, vec distance)
    {
        const auto [re, im] = symbols.at(t, user);
        const vec one = splat(1);
        const vec present = hn::MulAdd(re, re, im * im);
        const vec along = hn::MulAdd(re, z.re, im * z.im) * splat(half_sector);
        const vec across = hn::NegMulAdd(im, z.re, re * z.im) * splat(d_across);
        const vec means[2] = { along - across, along + across };
        const vec shared = variance * splat(d_correlation);
        // A boundary's own variance shrinks with a small target, or it would swamp it.
        const vec relative = distance * splat(1 / tuning::full_variance_distance);
        const vec softness =
            splat(tuning::boundary_variance) * hn::Clamp(relative * relative, splat(0.01f), one);
        float* sites = &d_sites[4 * (t * d_stride + user)];
        const vec precisions[2] = { load(sites), load(sites + lanes) };
        const vec shifts[2] = { load(sites + 2 * lanes), load(sites + 3 * lanes) };
        vec slopes[2];
        vec total = zero();
#pragma GCC unroll 2
        for (size_t side = 0; side < 2; ++side) {
            const size_t other = 1 - side;
            const vec gain = shared * rough_inverse(hn::MulAdd(precisions[other], variance, one));
            const vec coupling = gain * precisions[other];
            const vec mean =
                hn::NegMulAdd(coupling, means[other], hn::MulAdd(gain, shifts[other], means[side]));
            const vec spread = hn::Max(hn::NegMulAdd(coupling, shared, variance), zero());
            const auto [slope, curvature] = half_plane(mean - distance, spread + softness);
            const vec boost =
                rough_inverse(hn::Max(hn::NegMulAdd(curvature, spread, one), splat(1e-3f)));
            store(curvature * boost, sites + side * lanes);
            store(hn::MulAdd(curvature, mean, slope) * boost, sites + (2 + side) * lanes);
            slopes[side] = slope;
            total =
                hn::MulAdd(curvature, hn::NegMulAdd(splat(d_correlation), coupling, one), total);
        }
        // BPSK's one boundary has been counted twice.
        const float weight = d_second_side ? 1 : 0.5f;
        const vec outward = (slopes[0] + slopes[1]) * splat(half_sector * weight);
        const vec sideways = (slopes[1] - slopes[0]) * splat(d_across);
        return { re * outward - im * sideways,
                 im * outward + re * sideways,
                 total * present * splat(weight) };
    }

    const float half_sector; //!< The distance from a unit symbol to its boundaries.
    split_symbols symbols;

private:
    const float d_across;
    const float d_correlation;
    const bool d_second_side;
    size_t d_stride = 0;
    floats d_sites;
};

//! A QAM user wants its level on each axis, in half spacings. An outer level may lie further out.
class qam_targets
{
public:
    static constexpr size_t sides = 4;

    explicit qam_targets(const link_format& format) : levels(format.order) {}

    void set_symbols(const sample* values, size_t num_users, size_t length)
    {
        symbols.assign(values, num_users, length);
    }

    void restart() {}

    /*!
     * Returns half the spacing for a channel on which zero forcing needs a mean
     * \p power with a relative \p spread. DACs with L phases keep L sin(pi / L) / (2 sqrt(pi))
     * of its amplitude: sqrt(2 / pi) with one bit.
     */
    float choose_unit(float power, float spread, float antenna_balance, const dac_format& dac) const
    {
        const float headroom = tuning::qam_headroom(levels.highest);
        const int phases = dac.num_levels();
        const float kept = dac.is_one_bit() ? 0.798f
                                            : tuning::more_phases_spacing * phases *
                                                  std::sin(M_PI / phases) / (2 * std::sqrt(M_PI));
        return kept * antenna_balance / std::sqrt(levels.energy * power * (1 + headroom * spread));
    }

    //! The load is \p users over \p antennas.
    void
    set_tolerance(const tuning::qam_tolerance& tolerance, float users, float antennas, float unit)
    {
        d_tolerance = tolerance;
        d_tolerance.variance += tolerance.variance_per_load * users / (antennas * unit * unit);
    }

    //! The boundaries below and above the real level, then those of the imaginary one.
    HWY_INLINE boundary side(size_t side, size_t user, vec unit) const
    {
        const auto [re, im] = symbols.at(0, user);
        const vec direction = splat(side % 2 ? -1 : 1);
        const vec level = direction * (side < 2 ? re : im);
        const mask present = level != zero();
        const vec room = hn::IfThenElse(
            level == splat(-levels.highest), splat(1 + d_tolerance.outward), splat(1));
        const vec normal = hn::IfThenElseZero(present, direction);
        return { side < 2 ? normal : zero(),
                 side < 2 ? zero() : normal,
                 hn::IfThenElse(present, (room - level) * unit, splat(far_away)) };
    }

    HWY_INLINE complex_response
    respond(size_t t, size_t user, complex_vec z, vec variance, vec unit) const
    {
        const auto [re, im] = symbols.at(t, user);
        const vec blurred =
            hn::MulAdd(unit * unit, splat(d_tolerance.variance), variance + splat(1e-5f));
        const vec precision = rough_inverse(blurred);
        const auto on_axis = [&](vec level, vec value) HWY_ATTR {
            const vec size = hn::Abs(level);
            const vec miss = hn::NegMulAdd(level, unit, value);
            const vec outward = hn::Xor(miss, hn::And(level, hn::SignBit(simd)));
            const response inner =
                half_plane(hn::MulAdd(unit, splat(d_tolerance.inward), outward), blurred);
            // Beyond its room, an outer level is drawn back.
            const vec excess =
                hn::Max(hn::NegMulAdd(unit, splat(d_tolerance.outward), outward), zero());
            const vec back = hn::IfThenElseZero(excess > zero(), precision);
            const mask outer = size == splat(levels.highest);
            const mask present = size > zero();
            const vec push = hn::Xor(hn::NegMulAdd(excess, precision, inner.slope),
                                     hn::And(level, hn::SignBit(simd)));
            return response{
                hn::IfThenElseZero(present, hn::IfThenElse(outer, push, hn::Neg(miss) * precision)),
                hn::IfThenElseZero(
                    present,
                    hn::IfThenElse(outer, hn::Min(inner.curvature + back, precision), precision))
            };
        };
        const response real = on_axis(re, z.re);
        const response imaginary = on_axis(im, z.im);
        return { real.slope, imaginary.slope, real.curvature + imaginary.curvature };
    }

    const qam_levels levels;
    split_symbols symbols;

private:
    tuning::qam_tolerance d_tolerance{};
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
