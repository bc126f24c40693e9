// SPDX-License-Identifier: GPL-3.0-or-later
// The DAC's alphabet for amp: an antenna's mean in a field, and its least reliable flips.
#if defined(ONEBIT_ALPHABETS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_ALPHABETS_INL_H
#undef ONEBIT_ALPHABETS_INL_H
#else
#define ONEBIT_ALPHABETS_INL_H
#endif

#include "kernels/simd/approximations-inl.h"
#include <gnuradio/onebit/dac_format.h>
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! A step from an antenna's value to another that it could send.
struct flip {
    size_t antenna;
    sample change;
};

//! Lists about the \p count lowest \p reliabilities and no more, by bisection on their leading
//! bits.
inline void select_lowest(floats& reliabilities, size_t count, index_list& chosen)
{
    constexpr std::int32_t lowest = 121 << 23;
    constexpr std::int32_t last_bit = 1 << 19;
    const size_t size = reliabilities.size();
    const float* values = reliabilities.data();
    const auto below = [values](size_t i, std::int32_t bits) HWY_ATTR {
        return hn::RebindMask(simd,
                              hn::BitCast(simd_int, load(values + i)) < hn::Set(simd_int, bits));
    };
    std::int32_t limit = lowest;
    for (std::int32_t bit = 1 << 26; bit >= last_bit; bit >>= 1) {
        size_t found = 0;
        for (size_t i = 0; i < size; i += lanes)
            found += hn::CountTrue(simd, below(i, limit + bit));
        limit += found <= count ? bit : 0;
    }
    size_t found = 0;
    for (size_t i = 0; i < size; i += lanes)
        found += write_indices(below(i, limit), i, &chosen.indices[found]);
    chosen.count = std::min(found, count);
}

class one_bit
{
public:
    static constexpr float peak = 1;

    explicit one_bit(const dac_format&) {}

    HWY_INLINE complex_vec mean(complex_vec field) const
    {
        return { tanh(field.re), tanh(field.im) };
    }

    //! Returns the likeliest values, and each part's lead over its other value as its reliability.
    HWY_INLINE complex_vec decide(complex_vec field, complex_vec& reliability) const
    {
        reliability = { hn::Abs(field.re), hn::Abs(field.im) };
        return { sign(field.re), sign(field.im) };
    }

    static HWY_INLINE sample change(sample value, sample, bool imaginary)
    {
        // Without a branch, which could not be predicted.
        return { (2 * imaginary - 2) * value.real(), -2 * imaginary * value.imag() };
    }

    //! Removes the rounding errors of changes.
    static void snap_to_vertices(sample*, size_t) {}

private:
    //! A Pade approximant, which reaches 1 at 3.
    static HWY_INLINE vec tanh(vec field)
    {
        const vec h = hn::Clamp(field, splat(-3), splat(3));
        const vec square = h * h;
        return h * (square + splat(27)) * rough_inverse(hn::MulAdd(square, splat(9), splat(27)));
    }
};

class many_phases
{
public:
    static constexpr float peak = M_SQRT2;

    explicit many_phases(const dac_format& dac)
        : d_dac(dac), d_step(std::polar(1.0, 2 * M_PI / dac.num_levels())), d_vertices(dac.levels())
    {
    }

    HWY_INLINE complex_vec mean(complex_vec field) const
    {
        // Relative to the field's size, which no vertex's score exceeds.
        const vec square =
            hn::MulAdd(field.re, field.re, hn::MulAdd(field.im, field.im, splat(1e-12f)));
        const vec inverse = rough_inverse_root(square);
        const vec size = hn::Min(square * inverse, splat(200));
        const vec to_bits = size * inverse * splat(M_LOG2E);
        const vec top = size * splat(M_SQRT2 * M_LOG2E);
        vec total = splat(1e-30f);
        vec re = zero();
        vec im = zero();
        for (const sample value : d_vertices) {
            const vec weight =
                rough_exp2(hn::Max(hn::MulSub(score(field, value), to_bits, top), splat(-90)));
            total += weight;
            re = hn::MulAdd(weight, splat(value.real()), re);
            im = hn::MulAdd(weight, splat(value.imag()), im);
        }
        return { re * rough_inverse(total), im * rough_inverse(total) };
    }

    HWY_INLINE complex_vec decide(complex_vec field, complex_vec& reliability) const
    {
        complex_vec best{ splat(d_vertices[0].real()), splat(d_vertices[0].imag()) };
        vec first = splat(-infinity);
        vec second = first;
        for (const sample value : d_vertices) {
            const vec own = score(field, value);
            best = { hn::IfThenElse(own > first, splat(value.real()), best.re),
                     hn::IfThenElse(own > first, splat(value.imag()), best.im) };
            second = hn::Max(second, hn::Min(own, first));
            first = hn::Max(first, own);
        }
        reliability = { first - second, splat(infinity) };
        return best;
    }

    //! Returns the step to the neighbouring vertex on the field's side.
    HWY_INLINE sample change(sample value, sample field, bool) const
    {
        return value * ((field * std::conj(value)).imag() > 0 ? d_step : std::conj(d_step)) - value;
    }

    void snap_to_vertices(sample* values, size_t count) const
    {
        for (size_t n = 0; n < count; ++n)
            values[n] = d_vertices[d_dac.nearest_index(values[n])];
    }

private:
    static HWY_INLINE vec score(complex_vec field, sample value)
    {
        return hn::MulAdd(field.re, splat(value.real()), field.im * splat(value.imag()));
    }

    const dac_format d_dac;
    const sample d_step;
    const std::vector<sample> d_vertices;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
