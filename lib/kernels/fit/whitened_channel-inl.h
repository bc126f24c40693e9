// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_WHITENED_CHANNEL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_WHITENED_CHANNEL_INL_H
#undef ONEBIT_WHITENED_CHANNEL_INL_H
#else
#define ONEBIT_WHITENED_CHANNEL_INL_H
#endif

#include "kernels/simd/samples-inl.h"
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Q = W H, where the triangular W makes the rows of Q orthogonal and of unit RMS. In Q the users
 * are independent and equally strong, and zero forcing of t is Q^H W t / Nt.
 *
 * It is the Gram-Schmidt process on [H, sqrt(ridge Nt) diag(the rows' RMS)], whose right-hand part
 * turns into W. The ridge fades out what no power could deliver, such as the difference between
 * two users with one channel.
 */
class whitened_channel
{
public:
    void assign(const sample* channel, size_t num_users, size_t num_antennas, float ridge)
    {
        const size_t width = num_antennas + num_users;
        const size_t stride = padded(width);
        const float root = std::sqrt(ridge * num_antennas);
        floats work(2 * stride * num_users);
        std::vector<float> inverse_gains(num_users);
        std::vector<sample> row(width);
        for (size_t user = 0; user < num_users; ++user) {
            const sample* given = channel + user * num_antennas;
            inverse_gains[user] =
                1 / std::max(1e-6, std::sqrt(energy(given, num_antennas) / num_antennas));
            scale(given, num_antennas, inverse_gains[user], row.data());
            split(row.data(), width, &work[2 * stride * user]);
            work[2 * stride * user + num_antennas + user] = root;
        }

        rows.resize(num_users * num_antennas);
        whitener.resize(num_users * num_users);
        for (size_t user = 0; user < num_users; ++user) {
            float* current = &work[2 * stride * user];
            const vec to_unit = splat(1 / std::sqrt(dot(current, current, 2 * stride)));
            for (size_t i = 0; i < 2 * stride; i += lanes)
                store(load(current + i) * to_unit, current + i);
            for (size_t later = user + 1; later < num_users; ++later)
                remove_part_along(
                    current, num_antennas + user + 1, stride, &work[2 * stride * later]);

            join(current, width, row.data());
            scale(row.data(), num_antennas, std::sqrt(num_antennas), &rows[user * num_antennas]);
            for (size_t k = 0; k < num_users; ++k)
                whitener[user * num_users + k] =
                    row[num_antennas + k] * (inverse_gains[k] / std::sqrt(ridge));
        }
    }

    std::vector<sample> rows;     //!< Q, row by row.
    std::vector<sample> whitener; //!< W, row by row.

private:
    //! Both vectors are split, and \p unit is zero from \p length on.
    static HWY_INLINE void
    remove_part_along(const float* unit, size_t length, size_t stride, float* vector)
    {
        vec sums[4] = { zero(), zero(), zero(), zero() };
        for (size_t i = 0; i < length; i += lanes) {
            const vec a = load(unit + i);
            const vec b = load(unit + stride + i);
            const vec re = load(vector + i);
            const vec im = load(vector + stride + i);
            sums[0] = hn::MulAdd(a, re, sums[0]);
            sums[1] = hn::MulAdd(b, im, sums[1]);
            sums[2] = hn::MulAdd(a, im, sums[2]);
            sums[3] = hn::MulAdd(b, re, sums[3]);
        }
        const vec re = hn::SumOfLanes(simd, sums[0] + sums[1]);
        const vec im = hn::SumOfLanes(simd, sums[2] - sums[3]);
        for (size_t i = 0; i < length; i += lanes) {
            const vec a = load(unit + i);
            const vec b = load(unit + stride + i);
            store(hn::MulAdd(b, im, hn::NegMulAdd(a, re, load(vector + i))), vector + i);
            store(hn::NegMulAdd(b, re, hn::NegMulAdd(a, im, load(vector + stride + i))),
                  vector + stride + i);
        }
    }
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
