// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_EQUALIZED_CHANNEL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_EQUALIZED_CHANNEL_INL_H
#undef ONEBIT_EQUALIZED_CHANNEL_INL_H
#else
#define ONEBIT_EQUALIZED_CHANNEL_INL_H
#endif

#include "kernels/amp/gain_limit.h"
#include "kernels/maps/byte_matrix-inl.h"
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
        const size_t num_rows = num_taps * num_users, tap_size = num_users * num_antennas;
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
        for (period = d_row_stride; period <= lanes && period / 2 >= num_rows;)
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

    const size_t num_antennas, num_taps;
    size_t num_users = 0;
    size_t period = 0; //!< A few rows fill a column's SIMD vector by repeating after so many lanes.
    std::vector<sample> entries; //!< Each user's have unit RMS, summed over the taps.
    floats gains, inverse_gains; //!< Each user's RMS gain, and its inverse.
    floats shares; //!< Each antenna part's share of the channel's energy, as a split vector.
    //! The antennas' mean amplitude over their RMS, against that of Rayleigh fading.
    float antenna_balance = 1;

private:
    void weigh_antennas()
    {
        const size_t num_rows = num_taps * num_users, stride = padded(num_antennas);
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
        vec by_re[2 * Vectors], by_im[2 * Vectors];
        for (size_t v = 0; v < 2 * Vectors; ++v)
            by_re[v] = by_im[v] = zero();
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
    floats d_columns, d_own_gains;
};

/*!
 * An equalized_channel's products in 8-bit integers. Each antenna's column has a scale of its own,
 * so that a weak antenna keeps its precision beside a strong one.
 */
class int8_channel
{
public:
    //! No part of an antenna's value will exceed \p peak.
    void assign(const equalized_channel& channel, float peak)
    {
        const size_t num_antennas = channel.num_antennas,
                     num_rows = channel.num_taps * channel.num_users;
        d_stride = padded(num_antennas);
        d_row_stride = padded(num_rows);
        d_rows.assign(2 * d_stride * num_rows, 0);
        for (size_t row = 0; row < num_rows; ++row)
            split(&channel.entries[row * num_antennas], num_antennas, &d_rows[2 * d_stride * row]);

        for (auto* vector : { &d_peaks, &d_weights })
            vector->resize(2 * d_stride);
        const float unit = 1 / std::sqrt(float(num_antennas));
        vec highest = zero();
        for (size_t i = 0; i < d_stride; i += lanes) {
            vec top = splat(1e-20f);
            for (size_t row = 0; row < num_rows; ++row) {
                const float* parts = &d_rows[2 * d_stride * row + i];
                top = hn::Max(top, hn::Abs(load(parts)) + hn::Abs(load(parts + d_stride)));
            }
            store(top * splat(unit), &d_peaks[i]);
            highest = hn::Max(highest, top * splat(unit));
        }
        // An antenna's +-1 is a whole number of levels, so that it is exact.
        const float top_level = std::floor(max_level / peak),
                    to_levels = top_level / largest(highest);
        for (size_t i = 0; i < d_stride; i += lanes) {
            const vec level =
                hn::Min(hn::Ceil(load(&d_peaks[i]) * splat(to_levels)), splat(top_level));
            store(level, &d_weights[i]);
            store(level, &d_weights[d_stride + i]);
        }
        d_from_levels = 1 / (max_gain * to_levels);

        d_forward.assign(num_rows, num_antennas, [&](size_t first, size_t n) HWY_ATTR {
            const vec weight = splat(max_gain * to_levels / d_weights[n]);
            return complex_vec{ load(channel.column(n) + first) * weight,
                                load(channel.column(n) + d_row_stride + first) * weight };
        });
        d_adjoint.assign(num_antennas, num_rows, [&](size_t first, size_t row) HWY_ATTR {
            const float* from = &d_rows[2 * d_stride * row + first];
            const vec weight = splat(max_gain * unit) / load(&d_peaks[first]);
            return complex_vec{ load(from) * weight, hn::Neg(load(from + d_stride)) * weight };
        });
    }

    HWY_NOINLINE void forward(const float* x, float* z)
    {
        const float* weights = d_weights.data();
        const size_t stride = d_row_stride;
        const vec unit = splat(d_from_levels);
        d_forward.multiply([=](size_t i) HWY_ATTR { return load(x + i) * load(weights + i); },
                           [=](size_t i, vec re, vec im) HWY_ATTR {
                               store(re * unit, z + i);
                               store(im * unit, z + stride + i);
                           });
    }

    HWY_NOINLINE void adjoint(const float* residuals, float* gradient)
    {
        vec top = splat(1e-20f);
        for (size_t i = 0; i < 2 * d_row_stride; i += lanes)
            top = hn::Max(top, hn::Abs(load(residuals + i)));
        top = hn::MaxOfLanes(simd, top);
        const vec to_levels = splat(max_level) / top,
                  unit = top * splat(1.0f / (max_level * max_gain));
        const float* peaks = d_peaks.data();
        const size_t stride = d_stride;
        d_adjoint.multiply([=](size_t i) HWY_ATTR { return load(residuals + i) * to_levels; },
                           [=](size_t i, vec re, vec im) HWY_ATTR {
                               const vec scale = load(peaks + i) * unit;
                               store(re * scale, gradient + i);
                               store(im * scale, gradient + stride + i);
                           });
    }

private:
    static constexpr float max_gain = byte_matrix::max_gain, max_level = byte_matrix::max_level;

    size_t d_stride = 0, d_row_stride = 0;
    float d_from_levels = 0;
    floats d_rows, d_peaks, d_weights;
    byte_matrix d_forward, d_adjoint;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
