// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_EQUALIZED_CHANNEL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_EQUALIZED_CHANNEL_INL_H
#undef ONEBIT_EQUALIZED_CHANNEL_INL_H
#else
#define ONEBIT_EQUALIZED_CHANNEL_INL_H
#endif

#include "kernels/amp/gain_limit.h"
#include "kernels/simd/samples-inl.h"
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * A channel with each user's gain taken out. Its products give z = H x / sqrt(Nt), whose parts
 * have unit variance for random signs. With several taps there is a row for each tap and user.
 */
class equalized_channel
{
public:
    explicit equalized_channel(const link_format& format)
        : num_antennas(format.num_antennas), num_taps(format.num_taps)
    {
    }

    void assign(const sample* channel, size_t users)
    {
        num_users = users;
        const size_t num_rows = num_taps * num_users;
        const size_t tap_size = num_users * num_antennas;
        entries.resize(num_rows * num_antennas);
        gains.assign(padded(num_users), 0);
        inverse_gains.assign(padded(num_users), 0);
        for (size_t user = 0; user < num_users; ++user) {
            double power = 0;
            for (size_t at = user * num_antennas; at < entries.size(); at += tap_size)
                power += energy(channel + at, num_antennas) / num_antennas;
            gains[user] = std::max(1e-6, std::sqrt(power));
            inverse_gains[user] = 1 / gains[user];
            for (size_t at = user * num_antennas; at < entries.size(); at += tap_size)
                scale(channel + at, num_antennas, inverse_gains[user], &entries[at]);
        }
        d_own_gains = gains;
        weigh_antennas();
    }

    //! Prepares column() and receive().
    void keep_columns()
    {
        const size_t num_rows = num_taps * num_users;
        d_row_stride = padded(num_rows);
        d_columns.assign(2 * d_row_stride * num_antennas, 0);
        const float unit = 1 / std::sqrt(float(num_antennas));
        for (size_t row = 0; row < num_rows; ++row) {
            for (size_t n = 0; n < num_antennas; ++n) {
                d_columns[2 * n * d_row_stride + row] =
                    entries[row * num_antennas + n].real() * unit;
                d_columns[(2 * n + 1) * d_row_stride + row] =
                    entries[row * num_antennas + n].imag() * unit;
            }
        }
        period = d_row_stride;
        while (period <= lanes && period / 2 >= num_rows)
            period /= 2;
        for (size_t start = 0; period < lanes && start < d_columns.size(); start += lanes)
            for (size_t i = start + period; i < start + lanes; ++i)
                d_columns[i] = d_columns[i - period];
    }

    void restore_gains()
    {
        gains = d_own_gains;
        invert_gains();
    }

    //! Applies limit_gains().
    template <typename Cost>
    bool limit_gains(const Cost& cost, float distance, float clearance)
    {
        const bool limited =
            onebit::limit_gains(gains.data(), num_users, cost, distance, clearance);
        invert_gains();
        return limited;
    }

    //! Returns the split z that a 1 on this antenna gives.
    const float* column(size_t antenna) const { return &d_columns[2 * antenna * d_row_stride]; }

    void receive(const float* x, float* z) const
    {
        const size_t stride = d_row_stride;
        size_t i = 0;
        for (; i + 2 * lanes <= stride; i += 2 * lanes)
            receive_tile<2>(x, i, z);
        if (i < stride)
            receive_tile<1>(x, i, z);
    }

    const size_t num_antennas;
    const size_t num_taps;
    size_t num_users = 0;
    size_t period = 0; //!< A few rows fill a column's SIMD vector by repeating after so many lanes.
    std::vector<sample> entries; //!< Each user's have unit RMS, summed over the taps.
    floats gains;                //!< Each user's RMS gain.
    floats inverse_gains;
    floats shares; //!< Each antenna part's share of the channel's energy, as a split vector.
    //! The antennas' mean amplitude over their RMS, against that of Rayleigh fading.
    float antenna_balance = 1;

private:
    void weigh_antennas()
    {
        const size_t num_rows = num_taps * num_users;
        const size_t stride = padded(num_antennas);
        shares.assign(2 * stride, 0);
        for (size_t row = 0; row < num_rows; ++row) {
            const sample* from = &entries[row * num_antennas];
#pragma omp simd
            for (size_t n = 0; n < num_antennas; ++n)
                shares[n] += from[n].real() * from[n].real() + from[n].imag() * from[n].imag();
        }
        antenna_balance = 0;
        for (size_t n = 0; n < num_antennas; ++n) {
            shares[stride + n] = shares[n] *= 0.5f / (num_users * num_antennas);
            antenna_balance += std::sqrt(2 * shares[n] / num_antennas);
        }
        const float rayleigh_balance = 1 - 0.12f / num_rows;
        antenna_balance = std::min(antenna_balance / rayleigh_balance, 1.0f);
    }

    void invert_gains()
    {
        for (size_t user = 0; user < num_users; ++user)
            inverse_gains[user] = 1 / gains[user];
    }

    template <size_t Vectors>
    HWY_INLINE void receive_tile(const float* x, size_t first, float* z) const
    {
        const size_t stride = d_row_stride;
        const float* x_im = x + padded(num_antennas);
        vec by_re[2 * Vectors];
        vec by_im[2 * Vectors];
        for (size_t v = 0; v < 2 * Vectors; ++v) {
            by_re[v] = zero();
            by_im[v] = zero();
        }
        for (size_t n = 0; n < num_antennas; ++n) {
            for (size_t v = 0; v < 2 * Vectors; ++v) {
                const vec values =
                    keep_in_register(load(column(n) + v % 2 * stride + first + v / 2 * lanes));
                by_re[v] = hn::MulAdd(values, splat(x[n]), by_re[v]);
                by_im[v] = hn::MulAdd(values, splat(x_im[n]), by_im[v]);
            }
        }
        for (size_t v = 0; v < Vectors; ++v) {
            store(by_re[2 * v] - by_im[2 * v + 1], z + first + v * lanes);
            store(by_re[2 * v + 1] + by_im[2 * v], z + stride + first + v * lanes);
        }
    }

    size_t d_row_stride = 0;
    floats d_columns;
    floats d_own_gains;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
