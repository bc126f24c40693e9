// SPDX-License-Identifier: GPL-3.0-or-later
// Functions of a few digits, for iterations that correct their own errors.
#if defined(ONEBIT_APPROXIMATIONS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_APPROXIMATIONS_INL_H
#undef ONEBIT_APPROXIMATIONS_INL_H
#else
#define ONEBIT_APPROXIMATIONS_INL_H
#endif

#include "kernels/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

HWY_INLINE vec rough_inverse(vec values)
{
    const vec guess = hn::ApproximateReciprocal(values);
    // ARM's first guesses have only 8 bits.
    return HWY_ARCH_ARM ? guess * hn::NegMulAdd(guess, values, splat(2)) : guess;
}

HWY_INLINE vec rough_inverse_root(vec values)
{
    const vec guess = hn::ApproximateReciprocalSqrt(values);
    return HWY_ARCH_ARM ? guess * hn::NegMulAdd(splat(0.5f) * guess * guess, values, splat(1.5f))
                        : guess;
}

//! 2^x within 3%, for |x| below 126: the float whose bits are linear in x.
HWY_INLINE vec rough_exp2(vec values)
{
    return hn::BitCast(simd,
                       nearest(hn::MulAdd(values, splat(0x1p23f), splat(126.957f * 0x1p23f))));
}

//! 2^x within 1e-5, with x held between -60 and 60.
HWY_INLINE vec bounded_exp2(vec values)
{
    values = hn::Clamp(values, splat(-60), splat(60));
    const auto whole = nearest(values);
    const vec part = values - hn::ConvertTo(simd, whole);
    const vec square = part * part;
    const vec low = hn::MulAdd(part, splat(0.693121f), splat(1));
    const vec high =
        hn::MulAdd(square, splat(0.009666f), hn::MulAdd(part, splat(0.055922f), splat(0.240224f)));
    return hn::BitCast(
        simd, hn::BitCast(simd_int, hn::MulAdd(high, square, low)) + hn::ShiftLeft<23>(whole));
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
