// SPDX-License-Identifier: GPL-3.0-or-later
// fit's two kinds of DAC. Both count in half steps, so that their levels are the odd integers.
#if defined(ONEBIT_QUANTIZERS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_QUANTIZERS_INL_H
#undef ONEBIT_QUANTIZERS_INL_H
#else
#define ONEBIT_QUANTIZERS_INL_H
#endif

#include "kernels/fit/level_words-inl.h"
#include "kernels/fit/sign_words-inl.h"
#include <gnuradio/onebit/dac_format.h>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! The two values x with the least |estimate - gain x|^2 / gain, and that plus the cost so far.
struct choices {
    complex_vec best;
    complex_vec second;
    vec best_cost;
    vec second_cost;
};

class sign_quantizer
{
public:
    using words = sign_words;

    explicit sign_quantizer(const dac_format&) {}

    float highest() const { return 1; }

    template <typename Tag, typename Vector>
    HWY_INLINE Vector nearest(Tag tag, Vector values) const
    {
        return hn::CopySignToAbs(hn::Set(tag, 1), values);
    }

    HWY_INLINE complex_vec best_of(complex_vec estimate, float) const
    {
        return { nearest(simd, estimate.re), nearest(simd, estimate.im) };
    }

    HWY_INLINE choices choices_of(complex_vec estimate, float gain, vec cost) const
    {
        const vec re = hn::Abs(estimate.re);
        const vec im = hn::Abs(estimate.im);
        const vec re_miss = re - splat(gain);
        const vec im_miss = im - splat(gain);
        const vec miss = hn::MulAdd(re_miss, re_miss, im_miss * im_miss);
        const vec best_cost = hn::MulAdd(miss, splat(1 / gain), cost);
        const complex_vec best = best_of(estimate, gain);
        const vec flip_re = hn::IfThenElseZero(re < im, hn::SignBit(simd));
        const vec flip_im = hn::Xor(flip_re, hn::SignBit(simd));
        return { best,
                 { hn::Xor(best.re, flip_re), hn::Xor(best.im, flip_im) },
                 best_cost,
                 hn::MulAdd(hn::Min(re, im), splat(4), best_cost) };
    }

    //! Where the \p gradient is further than \p least towards a level next to \p x.
    HWY_INLINE mask step_pays(vec x, vec gradient, vec least) const
    {
        return x * gradient < hn::Neg(least);
    }
};

class level_quantizer
{
public:
    using words = level_words;

    explicit level_quantizer(const dac_format& dac) : d_highest((1 << dac.bits()) - 1) {}

    float highest() const { return d_highest; }

    template <typename Tag, typename Vector>
    HWY_INLINE Vector nearest(Tag tag, Vector values) const
    {
        const Vector steps = hn::Floor(values * hn::Set(tag, 0.5f));
        const Vector odd = hn::MulAdd(steps, hn::Set(tag, 2), hn::Set(tag, 1));
        return hn::Clamp(odd, hn::Set(tag, -d_highest), hn::Set(tag, d_highest));
    }

    HWY_INLINE complex_vec best_of(complex_vec estimate, float gain) const
    {
        const vec share = splat(1 / gain);
        return { nearest(simd, estimate.re * share), nearest(simd, estimate.im * share) };
    }

    HWY_INLINE choices choices_of(complex_vec estimate, float gain, vec cost) const
    {
        const complex_vec best = best_of(estimate, gain);
        const vec re_miss = hn::MulSub(estimate.re, splat(1 / gain), best.re);
        const vec im_miss = hn::MulSub(estimate.im, splat(1 / gain), best.im);
        const vec miss = hn::MulAdd(re_miss, re_miss, im_miss * im_miss);
        const vec best_cost = hn::MulAdd(miss, splat(gain), cost);
        const vec re_way = way_to_neighbour(best.re, re_miss);
        const vec im_way = way_to_neighbour(best.im, im_miss);
        const vec re_pull = re_way * re_miss;
        const vec im_pull = im_way * im_miss;
        const mask moves_re = re_pull > im_pull;
        return { best,
                 { best.re + hn::IfThenElseZero(moves_re, re_way + re_way),
                   best.im + hn::IfThenZeroElse(moves_re, im_way + im_way) },
                 best_cost,
                 hn::MulAdd(splat(1) - hn::Max(re_pull, im_pull), splat(4 * gain), best_cost) };
    }

    HWY_INLINE mask step_pays(vec x, vec gradient, vec least) const
    {
        return way_to_neighbour(x, gradient) * gradient > least;
    }

    //! +-1: the sign of \p pull, unless \p x is the last level on that side.
    HWY_INLINE vec way_to_neighbour(vec x, vec pull) const
    {
        const vec way = hn::CopySignToAbs(splat(1), pull);
        return hn::IfThenElse(way * x < splat(d_highest), way, hn::Neg(way));
    }

private:
    float d_highest;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
