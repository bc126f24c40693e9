// SPDX-License-Identifier: GPL-3.0-or-later
// Gaussian noise: drawing it, and averaging over it.
#if defined(ONEBIT_NOISE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_NOISE_INL_H
#undef ONEBIT_NOISE_INL_H
#else
#define ONEBIT_NOISE_INL_H
#endif

#include "kernels/kernels.h"
#include "kernels/simd/vectors-inl.h"
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! Steele, Lea and Flood's SplitMix64: word number \p index of the sequence with this seed.
HWY_INLINE std::uint64_t split_mix(std::uint64_t seed, std::uint64_t index)
{
    std::uint64_t word = seed + (index + 1) * 0x9e3779b97f4a7c15;
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
    word = (word ^ word >> 27) * 0x94d049bb133111eb;
    return word ^ word >> 31;
}

//! CN(0, 1) by Box and Muller's transform: half of a word gives the modulus, half the phase.
void gaussian(const std::uint64_t* seeds, size_t count, size_t length, sample* values)
{
    constexpr size_t strip = 128;
    HWY_ALIGN float first[strip], second[strip];
    size_t place = 0; // In the present seed's sequence.
    for (size_t start = 0; start < count * length; start += strip) {
        const size_t size = std::min(strip, count * length - start);
        // Short sequences share a strip, which fills the lanes.
        for (size_t filled = 0; filled < size;) {
            const size_t run = std::min(size - filled, length - place);
            for (size_t i = 0; i < run; ++i) {
                const std::uint64_t word = split_mix(*seeds, place + i);
                first[filled + i] = std::int32_t(word >> 33);
                second[filled + i] = std::int32_t(word);
            }
            filled += run;
            place += run;
            if (place == length) {
                place = 0;
                ++seeds;
            }
        }
        for (size_t i = size; i < padded(size); ++i) {
            first[i] = 0;
            second[i] = 0;
        }
        for (size_t i = 0; i < size; i += lanes) {
            const vec uniform = (load(first + i) + splat(0.5f)) * splat(0x1p-31f);
            const vec modulus = hn::Sqrt(hn::Abs(hn::Log(simd, uniform)));
            const vec phase = load(second + i) * splat(float(M_PI) * 0x1p-31f);
            store(modulus * hn::Cos(simd, phase), first + i);
            store(modulus * hn::Sin(simd, phase), second + i);
        }
        auto* parts = reinterpret_cast<float*>(values + start);
        for (size_t i = 0; i < size; ++i) {
            parts[2 * i] = first[i];
            parts[2 * i + 1] = second[i];
        }
    }
}

//! Multiplies each value by exp(j phase), for phases of at most some thousands.
void turn(const float* phases, size_t count, sample* values)
{
    constexpr size_t strip = 128;
    HWY_ALIGN float cosines[strip] = {};
    HWY_ALIGN float sines[strip];
    for (size_t start = 0; start < count; start += strip) {
        const size_t size = std::min(strip, count - start);
        std::copy_n(phases + start, size, cosines);
        for (size_t i = 0; i < size; i += lanes) {
            const vec phase = load(cosines + i);
            store(hn::Cos(simd, phase), cosines + i);
            store(hn::Sin(simd, phase), sines + i);
        }
        auto* parts = reinterpret_cast<float*>(values + start);
        for (size_t i = 0; i < size; ++i) {
            const float re = parts[2 * i];
            const float im = parts[2 * i + 1];
            parts[2 * i] = re * cosines[i] - im * sines[i];
            parts[2 * i + 1] = re * sines[i] + im * cosines[i];
        }
    }
}

/*!
 * erfc(x) exp(lift^2) for x >= lift >= 0, by the Chebyshev fit of Press et al. (Numerical
 * Recipes, section 6.2), which has a relative error of 1.2e-7.
 */
HWY_INLINE vec lifted_erfc(vec x, vec lift)
{
    const vec t = splat(2) / (splat(2) + x);
    vec exponent = zero();
    for (const float term : { 0.17087277f,
                              -0.82215223f,
                              1.48851587f,
                              -1.13520398f,
                              0.27886807f,
                              -0.18628806f,
                              0.09678418f,
                              0.37409196f,
                              1.00002368f,
                              -1.26551223f })
        exponent = hn::MulAdd(exponent, t, splat(term));
    return t * bounded_exp(hn::NegMulAdd(x - lift, x + lift, exponent));
}

/*!
 * The chance that CN(0, 1) noise turns a value's phase past a line's far ray: the density of the
 * phase, summed by Gauss and Legendre's rule in the tangent of half the angle.
 */
HWY_INLINE vec far_ray_chance(vec across, vec along)
{
    constexpr float nodes[] = { 0.11270167f, 0.5f, 0.88729833f };
    constexpr float weights[] = { 5 / 18.0f, 8 / 18.0f, 5 / 18.0f };
    const vec one = splat(1);
    const vec power = hn::MulAdd(across, across, along * along);
    const vec radius = hn::Sqrt(power);
    const vec widest = (across + splat(1e-20f)) / (radius + along + splat(1e-20f));
    vec total = zero();
    for (size_t node = 0; node < std::size(nodes); ++node) {
        const vec tangent = widest * splat(nodes[node]);
        const vec inverse = one / hn::MulAdd(tangent, tangent, one);
        const vec depth = hn::Max(radius * (inverse + inverse - one), zero());
        const vec scaled_tail = depth * lifted_erfc(depth, depth);
        const vec density = hn::NegMulAdd(splat(std::sqrt(M_PI)), scaled_tail, one);
        total = hn::MulAdd(density * inverse, splat(weights[node]), total);
    }
    return total * widest * bounded_exp(hn::Neg(power)) * splat(M_1_PI);
}

//! Adds the mean cost of crossing the lines, for each deviation.
void add_crossings(const boundary_lines& lines,
                   const std::vector<double>& deviations,
                   double* costs)
{
    // Beyond these exponents a line, or its far ray, adds nothing beside the nearest boundary.
    constexpr float line_reach = 30;
    constexpr float far_reach = 12;
    constexpr size_t strip = 1024;
    const size_t size = padded(lines.across.size());
    const auto whole = [size](const std::vector<float>& values, float padding) {
        floats filled(size, padding);
        std::copy(values.begin(), values.end(), filled.begin());
        return filled;
    };
    const floats across = whole(lines.across, infinity);
    const floats along = whole(lines.along, 0);
    const floats near_costs = whole(lines.near_costs, 0);
    const floats far_costs = whole(lines.far_costs, 0);
    vec nearest = splat(infinity);
    for (size_t i = 0; i < size; i += lanes)
        nearest = hn::Min(nearest, load(&across[i]));
    nearest = hn::MinOfLanes(simd, nearest);

    for (size_t level = 0; level < deviations.size(); ++level) {
        const vec scale = splat(1 / deviations[level]);
        const vec limit = splat(1e6f);
        // The largest term's size is kept outside, in double, so that tiny rates survive.
        const vec lift = hn::Min(nearest * scale, limit);
        const double lowered = std::exp(-std::pow(double(hn::GetLane(lift)), 2));
        for (size_t start = 0; start < size && lowered > 0; start += strip) {
            vec whole_lines = zero();
            vec far_rays = zero();
            for (size_t i = start; i < std::min(start + strip, size); i += lanes) {
                const vec x = hn::Min(load(&across[i]) * scale, limit);
                if (hn::AllTrue(simd, (x - lift) * (x + lift) > splat(line_reach)))
                    continue;
                whole_lines = hn::MulAdd(lifted_erfc(x, lift), load(&near_costs[i]), whole_lines);

                const vec y = hn::Min(load(&along[i]) * scale, limit);
                const vec excess = hn::IfThenElseZero(hn::MulAdd(x, x, y * y) < splat(far_reach),
                                                      load(&far_costs[i]) - load(&near_costs[i]));
                if (!hn::AllTrue(simd, excess == zero()))
                    far_rays = hn::MulAdd(far_ray_chance(x, y), excess, far_rays);
            }
            costs[level] += sum(whole_lines) / 2 * lowered + sum(far_rays);
        }
    }
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
