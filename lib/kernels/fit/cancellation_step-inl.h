// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_CANCELLATION_STEP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_CANCELLATION_STEP_INL_H
#undef ONEBIT_CANCELLATION_STEP_INL_H
#else
#define ONEBIT_CANCELLATION_STEP_INL_H
#endif

#include "kernels/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

// A column holds a complex value for each user and lane: user after user, a SIMD vector of real
// parts and one of imaginary parts. The lanes never meet, so each is a problem of its own.

constexpr size_t column_row = 2 * lanes;

//! Rounds up to the lanes of whole pairs of columns.
constexpr size_t paired(size_t count) { return (count + 2 * lanes - 1) / (2 * lanes) * 2 * lanes; }

HWY_INLINE complex_vec load_row(const float* column, size_t row)
{
    return { keep_in_register(load(column + row * column_row)),
             keep_in_register(load(column + row * column_row + lanes)) };
}

HWY_INLINE void store_row(complex_vec values, float* column, size_t row)
{
    store(values.re, column + row * column_row);
    store(values.im, column + row * column_row + lanes);
}

//! A split vector with a weight for each user, which all lanes share.
struct shared_weights {
    HWY_INLINE complex_vec at(size_t user) const
    {
        return { keep_in_register(splat(parts[user])),
                 keep_in_register(splat(parts[stride + user])) };
    }

    const float* parts;
    size_t stride;
};

HWY_INLINE vec squared_modulus(complex_vec z) { return hn::MulAdd(z.re, z.re, z.im * z.im); }

//! Returns total + conj(w) r.
HWY_INLINE complex_vec add_filtered(complex_vec total, complex_vec w, complex_vec r)
{
    return { hn::MulAdd(w.im, r.im, hn::MulAdd(w.re, r.re, total.re)),
             hn::NegMulAdd(w.im, r.re, hn::MulAdd(w.re, r.im, total.im)) };
}

//! Returns r - h x.
HWY_INLINE complex_vec subtract_product(complex_vec r, complex_vec h, complex_vec x)
{
    return { hn::MulAdd(h.im, x.im, hn::NegMulAdd(h.re, x.re, r.re)),
             hn::NegMulAdd(h.im, x.re, hn::NegMulAdd(h.re, x.im, r.im)) };
}

//! A sum of products w r, in four parts that do not wait for each other.
class product_sum
{
public:
    HWY_INLINE product_sum() : d_by_re{ zero(), zero() }, d_by_im{ zero(), zero() } {}

    HWY_INLINE void add(complex_vec w, complex_vec r)
    {
        d_by_re = { hn::MulAdd(w.re, r.re, d_by_re.re), hn::MulAdd(w.re, r.im, d_by_re.im) };
        d_by_im = { hn::MulAdd(w.im, r.re, d_by_im.re), hn::MulAdd(w.im, r.im, d_by_im.im) };
    }

    HWY_INLINE complex_vec plain() const
    {
        return { d_by_re.re - d_by_im.im, d_by_re.im + d_by_im.re };
    }

    //! The sum of conj(w) r.
    HWY_INLINE complex_vec conjugated() const
    {
        return { d_by_re.re + d_by_im.im, d_by_re.im - d_by_im.re };
    }

private:
    complex_vec d_by_re;
    complex_vec d_by_im;
};

struct complex_pair {
    complex_vec first;
    complex_vec second;
};

//! Returns w^H r for two columns r.
HWY_INLINE complex_pair filtered(shared_weights w,
                                 size_t num_users,
                                 const float* first,
                                 const float* second)
{
    product_sum one;
    product_sum other;
    for (size_t user = 0; user < num_users; ++user) {
        one.add(w.at(user), load_row(first, user));
        other.add(w.at(user), load_row(second, user));
    }
    return { one.conjugated(), other.conjugated() };
}

//! Leaves two columns each with its own lanes.
struct no_exchange {
    HWY_INLINE complex_pair operator()(complex_pair rows) const { return rows; }
};

/*!
 * One step of successive cancellation: r -= h x, and then the next antenna's estimate w^H r, which
 * it returns. The values x may come from any quantiser. It takes two columns at once, because one
 * would leave the multipliers waiting for each other.
 */
template <typename Exchange>
HWY_INLINE complex_pair cancel_and_filter(shared_weights h,
                                          complex_pair x,
                                          shared_weights w,
                                          size_t num_users,
                                          float* HWY_RESTRICT first,
                                          float* HWY_RESTRICT second,
                                          Exchange exchange)
{
    complex_pair estimates{ { zero(), zero() }, { zero(), zero() } };
    for (size_t user = 0; user < num_users; ++user) {
        complex_pair r = exchange({ load_row(first, user), load_row(second, user) });
        const complex_vec gain = h.at(user);
        r.first = subtract_product(r.first, gain, x.first);
        r.second = subtract_product(r.second, gain, x.second);
        store_row(r.first, first, user);
        store_row(r.second, second, user);
        const complex_vec weight = w.at(user);
        estimates.first = add_filtered(estimates.first, weight, r.first);
        estimates.second = add_filtered(estimates.second, weight, r.second);
    }
    return estimates;
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
