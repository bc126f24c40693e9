// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_SPECTRAL_NORM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_SPECTRAL_NORM_INL_H
#undef ONEBIT_SPECTRAL_NORM_INL_H
#else
#define ONEBIT_SPECTRAL_NORM_INL_H
#endif

#include "kernels/simd/vectors-inl.h"
#include <algorithm>
#include <array>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! The largest singular value of a linear map A, by Lanczos steps on A A^T.
class spectral_norm
{
public:
    void resize(size_t size)
    {
        for (auto* vector : { &d_previous, &d_current, &d_next })
            vector->resize(size);
    }

    //! apply(v, product) multiplies by A A^T.
    template <typename Apply>
    float estimate(const Apply& apply)
    {
        const size_t size = d_current.size();
        // The golden ratio's multiples: no structured channel is orthogonal to them.
        for (size_t i = 0; i < size; ++i)
            d_next[i] = std::int32_t(std::uint32_t(i + 1) * 0x9e3779b9u) * 0x1p-31f;
        std::fill(d_current.begin(), d_current.end(), 0);

        size_t steps = 0;
        float length = std::sqrt(dot(d_next.data(), d_next.data(), size));
        do {
            std::swap(d_previous, d_current);
            for (size_t i = 0; i < size; i += lanes)
                store(load(&d_next[i]) * splat(1 / length), &d_current[i]);
            apply(d_current.data(), d_next.data());
            const float along = dot(d_next.data(), d_current.data(), size);
            for (size_t i = 0; i < size; i += lanes)
                store(load(&d_next[i]) - splat(along) * load(&d_current[i]) -
                          splat(length) * load(&d_previous[i]),
                      &d_next[i]);
            d_diagonal[steps] = along;
            d_coupling[steps] = steps > 0 ? length : 0;
            length = std::sqrt(dot(d_next.data(), d_next.data(), size));
        } while (++steps < max_steps && length > 1e-5f * d_diagonal[0]);
        return std::sqrt(largest_eigenvalue(steps));
    }

private:
    static constexpr size_t max_steps = 24;

    //! Bisects for the tridiagonal T's top eigenvalue: above it, level - T is positive definite.
    float largest_eigenvalue(size_t steps) const
    {
        float low = 0;
        float high = 0;
        for (size_t i = 0; i < steps; ++i)
            high = std::max(high, 3 * std::max(d_diagonal[i], d_coupling[i]));
        while (high - low > 1e-6f * high) {
            const float width = (high - low) / (lanes + 1);
            const vec levels = hn::MulAdd(hn::Iota(simd, 1), splat(width), splat(low));
            vec pivot = splat(1);
            mask above = pivot > zero();
            for (size_t i = 0; i < steps; ++i) {
                pivot =
                    levels - splat(d_diagonal[i]) - splat(d_coupling[i] * d_coupling[i]) / pivot;
                above = hn::And(above, pivot > zero());
            }
            low += (lanes - hn::CountTrue(simd, above)) * width;
            high = low + width;
        }
        return high;
    }

    floats d_previous;
    floats d_current;
    floats d_next;
    std::array<float, max_steps> d_diagonal;
    std::array<float, max_steps> d_coupling;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
