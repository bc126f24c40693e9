// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_PSK_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_PSK_ROWS_INL_H
#undef ONEBIT_PSK_ROWS_INL_H
#else
#define ONEBIT_PSK_ROWS_INL_H
#endif

#include "kernels/simd/samples-inl.h"
#include "solvers/link/psk_boundaries.h"
#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! The base of Rows that depend on the received values alone.
struct without_own_variables {
    void add_own_terms(float*) const {}
    void descend_own(const float*, float) const {}
};

/*!
 * The paper's matrix A is the channel followed by a 2x2 real map for each user, which this
 * class applies: from a received value to minus its two margin coordinates. All users'
 * first rows come before their second ones.
 */
class psk_rows : public without_own_variables
{
public:
    explicit psk_rows(const link_format& format)
        : d_boundaries(format.order), d_order(format.order), d_num_antennas(format.num_antennas)
    {
    }

    void set_channel(const sample* channel, size_t num_users)
    {
        d_channel = channel;
        d_num_users = num_users;
        d_stride = padded(num_users);
        d_normals.assign(4 * d_stride, 0);
        d_padding.assign(2 * d_stride, -infinity);
    }

    void set_symbols(const sample* symbols, size_t)
    {
        for (size_t side = 0; side < d_boundaries.count; ++side) {
            const sample turn(-d_boundaries.along,
                              side == 0 ? d_boundaries.across : -d_boundaries.across);
            float* normals = &d_normals[2 * side * d_stride];
            for (size_t user = 0; user < d_num_users; ++user) {
                const sample normal = symbols[user] * turn;
                normals[user] = normal.real();
                normals[d_stride + user] = normal.imag();
                d_padding[side * d_stride + user] = symbols[user] == sample{} ? -infinity : 0;
            }
        }
    }

    static constexpr size_t length() { return 1; }
    static constexpr bool takes_antennas() { return false; }

    //! 0 for each row, and minus infinity for an idle one or a place that only fills a vector.
    const floats& padding() const { return d_padding; }

    float default_penalty() const { return 0.001f * d_order / 8; }
    float dual_step_share() const { return 1; }

    HWY_INLINE void evaluate(const float* received, float* rows) const
    {
        const size_t stride = d_stride;
        const float* normals = d_normals.data();
        for (size_t i = 0; i < stride; i += lanes) {
            const vec re = load(received + i);
            const vec im = load(received + stride + i);
            for (size_t side = 0; side < 2; ++side) {
                const float* normal = normals + 2 * side * stride + i;
                store(hn::MulAdd(load(normal), re, load(normal + stride) * im),
                      rows + side * stride + i);
            }
        }
    }

    //! The adjoint of evaluate().
    HWY_INLINE void weigh(const float* dual, float* weights) const
    {
        const size_t stride = d_stride;
        const float* normals = d_normals.data();
        for (size_t i = 0; i < stride; i += lanes) {
            const vec first = load(dual + i);
            const vec second = load(dual + stride + i);
            for (size_t part = 0; part < 2; ++part) {
                const float* normal = normals + part * stride + i;
                store(hn::MulAdd(load(normal), first, load(normal + 2 * stride) * second),
                      weights + part * stride + i);
            }
        }
    }

    //! mean |A|
    float mean_magnitude() const
    {
        double total = 0;
        for (size_t side = 0; side < d_boundaries.count; ++side) {
            const float* normals = &d_normals[2 * side * d_stride];
            for (size_t user = 0; user < d_num_users; ++user)
                total += turned_magnitude(d_channel + user * d_num_antennas,
                                          d_num_antennas,
                                          { normals[user], -normals[d_stride + user] });
        }
        const double row_length = 2.0 * d_num_antennas;
        const auto num_rows =
            std::max<double>(std::count(d_padding.begin(), d_padding.end(), 0), 1);
        return total / (num_rows * row_length * std::sqrt(row_length));
    }

private:
    const psk_boundaries d_boundaries;
    const int d_order;
    const size_t d_num_antennas;
    const sample* d_channel = nullptr;
    size_t d_num_users = 0;
    size_t d_stride = 0;
    floats d_normals; //!< Two split complex vectors: row = Re(conj(normal) received).
    floats d_padding;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
