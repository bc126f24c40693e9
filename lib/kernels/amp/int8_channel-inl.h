// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_INT8_CHANNEL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_INT8_CHANNEL_INL_H
#undef ONEBIT_INT8_CHANNEL_INL_H
#else
#define ONEBIT_INT8_CHANNEL_INL_H
#endif

#include "kernels/amp/equalized_channel-inl.h"
#include "kernels/maps/byte_matrix-inl.h"
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * An equalized_channel's products in 8-bit integers, which are exact on every instruction set. Each
 * antenna's column has its own scale, so a weak antenna keeps its precision beside a strong one.
 */
class int8_channel
{
public:
    //! No part of an antenna's value will exceed \p peak.
    void assign(const equalized_channel& channel, float peak)
    {
        const size_t num_antennas = channel.num_antennas;
        const size_t num_rows = channel.num_taps * channel.num_users;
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
        const float top_level = std::floor(max_level / peak);
        const float to_levels = top_level / largest(highest);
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
        const vec to_levels = splat(max_level) / top;
        const vec unit = top * splat(1.0f / (max_level * max_gain));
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
    static constexpr float max_gain = byte_matrix::max_gain;
    static constexpr float max_level = byte_matrix::max_level;

    size_t d_stride = 0;
    size_t d_row_stride = 0;
    float d_from_levels = 0;
    floats d_rows;
    floats d_peaks;
    floats d_weights;
    byte_matrix d_forward;
    byte_matrix d_adjoint;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
