// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_PASS_FILTERS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_PASS_FILTERS_INL_H
#undef ONEBIT_PASS_FILTERS_INL_H
#else
#define ONEBIT_PASS_FILTERS_INL_H
#endif

#include "kernels/fit/cancellation_step-inl.h"
#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Finds the filters of a pass, from its last antenna to its first. Antenna j's is w_j = C_j^-1 h_j,
 * with C_j = ridge I + the sum of h h^H over the later antennas. So w_j^H r weighs each direction
 * of the residual by how little those can still do about it.
 *
 * All vectors are split. C^-1 follows by rank-one updates, with a row in each lane.
 */
class pass_filters
{
public:
    void restart(size_t num_users, float ridge)
    {
        d_num_users = num_users;
        d_stride = padded(num_users);
        d_inverse.assign(2 * d_stride * num_users, 0);
        for (size_t user = 0; user < num_users; ++user)
            rows_from(user - user % lanes)[user * column_row + user % lanes] = 1 / ridge;
        d_no_filter.assign(2 * d_stride, 0);
        d_previous = d_no_filter.data();
        d_share = 0;
    }

    /*!
     * Puts an antenna before all that were added. Writes its \p filter, which must stay until the
     * next call, and returns h^H w.
     */
    HWY_INLINE float add(const float* channel, float* filter)
    {
        const size_t num_users = d_num_users;
        const size_t stride = d_stride;
        const shared_weights h{ channel, stride };
        const shared_weights previous{ d_previous, stride };
        vec leverages = zero();
        for (size_t i = 0; i < stride; i += lanes) {
            // The previous antenna's update of C^-1 and this one's product with it share a sweep.
            const complex_vec update{ load(d_previous + i) * splat(d_share),
                                      load(d_previous + stride + i) * splat(d_share) };
            float* rows = rows_from(i);
            product_sum product;
            for (size_t user = 0; user < num_users; ++user) {
                const complex_vec entries =
                    subtract_filtered(load_row(rows, user), previous.at(user), update);
                store_row(entries, rows, user);
                product.add(h.at(user), entries);
            }
            const complex_vec w = product.plain();
            store(w.re, filter + i);
            store(w.im, filter + stride + i);
            leverages = hn::MulAdd(load(channel + i), w.re, leverages);
            leverages = hn::MulAdd(load(channel + stride + i), w.im, leverages);
        }
        const float leverage = std::max(sum(leverages), 0.0f);
        d_previous = filter;
        d_share = 1 / (1 + leverage);
        return leverage;
    }

private:
    //! Returns total - conj(w) r.
    static HWY_INLINE complex_vec subtract_filtered(complex_vec total, complex_vec w, complex_vec r)
    {
        return { hn::NegMulAdd(w.im, r.im, hn::NegMulAdd(w.re, r.re, total.re)),
                 hn::MulAdd(w.im, r.re, hn::NegMulAdd(w.re, r.im, total.im)) };
    }

    float* rows_from(size_t user) { return &d_inverse[2 * user * d_num_users]; }

    size_t d_num_users = 0;
    size_t d_stride = 0;
    floats d_inverse;
    floats d_no_filter;
    const float* d_previous = nullptr; //!< The w for which C^-1 has yet to lose d_share w w^H.
    float d_share = 0;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
