// SPDX-License-Identifier: GPL-3.0-or-later
// Gaussian noise: drawing it, and averaging over it.
#if defined(ONEBIT_NOISE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_NOISE_INL_H
#undef ONEBIT_NOISE_INL_H
#else
#define ONEBIT_NOISE_INL_H
#endif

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
void gaussian(std::uint64_t seed, size_t count, sample* values)
{
    constexpr size_t strip = 128;
    HWY_ALIGN float first[strip], second[strip];
    for (size_t start = 0; start < count; start += strip) {
        const size_t size = std::min(strip, count - start);
        for (size_t i = 0; i < padded(size); ++i) {
            const std::uint64_t word = split_mix(seed, start + i);
            first[i] = std::int32_t(word >> 33);
            second[i] = std::int32_t(word);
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

//! For each deviation, the sum of erfc(distance / deviation) / 2.
void count_crossings(const std::vector<float>& distances,
                     const std::vector<double>& deviations,
                     double* crossings)
{
    floats whole(padded(distances.size()), infinity);
    std::copy(distances.begin(), distances.end(), whole.begin());
    vec nearest = splat(infinity);
    for (size_t i = 0; i < whole.size(); i += lanes)
        nearest = hn::Min(nearest, load(&whole[i]));
    nearest = hn::Max(hn::MinOfLanes(simd, nearest), zero());

    for (size_t level = 0; level < deviations.size(); ++level) {
        const vec scale = splat(1 / std::max(deviations[level], 1e-35)), limit = splat(1e6f);
        // The largest term's size is kept outside, in double, so that tiny rates survive.
        const vec lift = hn::Min(nearest * scale, limit);
        double total = 0;
        constexpr size_t strip = 1024;
        for (size_t start = 0; start < whole.size(); start += strip) {
            vec partial = zero();
            for (size_t i = start; i < std::min(start + strip, whole.size()); i += lanes) {
                const vec distance = load(&whole[i]);
                const vec tail = lifted_erfc(hn::Min(hn::Abs(distance) * scale, limit), lift);
                partial = partial + hn::IfThenElse(distance < zero(), splat(2) - tail, tail);
            }
            total += sum(partial);
        }
        crossings[level] = total / 2 * std::exp(-std::pow(double(hn::GetLane(lift)), 2));
    }
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
