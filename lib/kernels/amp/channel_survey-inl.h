// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_CHANNEL_SURVEY_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_CHANNEL_SURVEY_INL_H
#undef ONEBIT_CHANNEL_SURVEY_INL_H
#else
#define ONEBIT_CHANNEL_SURVEY_INL_H
#endif

#include "kernels/maps/spectral_norm-inl.h"
#include "kernels/simd/samples-inl.h"
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! What the Gram matrix H H^H / Nt says about a channel whose rows have unit RMS.
class channel_survey
{
public:
    void examine(const sample* channel, size_t num_users, size_t num_antennas)
    {
        d_size = num_users;
        d_stride = padded(num_users);
        fill_gram(channel, num_antennas);

        d_norm.resize(2 * d_stride);
        const float norm = d_norm.estimate([this](const float* vector, float* product) HWY_ATTR {
            std::fill_n(product, 2 * d_stride, 0);
            for (size_t k = 0; k < d_size; ++k)
                add_column(k, 0, { vector[k], vector[d_stride + k] }, product);
        });
        const float independent_norm = 1 + std::sqrt(float(num_users) / num_antennas);
        d_crowding = (norm * norm) / (independent_norm * independent_norm);

        factorize();
    }

    //! The largest eigenvalue over that of independent users: about 1 for Rayleigh fading.
    float crowding() const { return d_crowding; }

    //! v^H Gram^-1 v for v = scales * symbols: Nt times the power that zero forcing spends.
    float zero_forcing_power(const sample* symbols, const float* scales)
    {
        d_vector.assign(2 * d_stride, 0);
        for (size_t k = 0; k < d_size; ++k) {
            d_vector[k] = symbols[k].real() * scales[k];
            d_vector[d_stride + k] = symbols[k].imag() * scales[k];
        }
        float total = 0;
        for (size_t k = 0; k < d_size; ++k) {
            const sample value = sample(d_vector[k], d_vector[d_stride + k]) * d_inverse_pivots[k];
            total += value.real() * value.real() + value.imag() * value.imag();
            add_column(k, k, -value, d_vector.data());
        }
        return total;
    }

private:
    //! Keeps identical users, and more users than antennas, solvable.
    static constexpr float ridge = 0.01f;

    float* column(size_t k) { return &d_matrix[2 * d_stride * k]; }

    void fill_gram(const sample* channel, size_t num_antennas)
    {
        d_matrix.assign(2 * d_stride * d_size, 0);
        d_vector.reserve(2 * d_stride);
        d_conjugate.resize(num_antennas);
        d_products.resize(d_size);
        const float scale = 1.0f / num_antennas;
        for (size_t k = 0; k < d_size; ++k) {
            const sample* row = channel + k * num_antennas;
            for (size_t n = 0; n < num_antennas; ++n)
                d_conjugate[n] = { row[n].real() * scale, -row[n].imag() * scale };
            multiply(row, d_size - k, num_antennas, d_conjugate.data(), &d_products[k]);
            for (size_t j = k; j < d_size; ++j) {
                column(k)[j] = column(j)[k] = d_products[j].real();
                column(k)[d_stride + j] = d_products[j].imag();
                column(j)[d_stride + k] = -d_products[j].imag();
            }
        }
    }

    //! Cholesky's method, in place, leaving what lies below the diagonal.
    void factorize()
    {
        d_inverse_pivots.resize(d_size);
        for (size_t k = 0; k < d_size; ++k) {
            float* current = column(k);
            d_inverse_pivots[k] = 1 / std::sqrt(std::max(current[k], 0.0f) + ridge);
            for (size_t i = 0; i < d_stride; i += lanes) {
                const mask below = hn::Iota(simd, 0) + splat(i) > splat(k);
                const vec scale = hn::IfThenElseZero(below, splat(d_inverse_pivots[k]));
                store(load(current + i) * scale, current + i);
                store(load(current + d_stride + i) * scale, current + d_stride + i);
            }
            for (size_t j = k + 1; j < d_size; ++j)
                add_column(k, j, { -current[j], current[d_stride + j] }, column(j));
        }
    }

    //! target += weight * column k, at least from \p first_row down.
    HWY_INLINE void add_column(size_t k, size_t first_row, sample weight, float* target)
    {
        const size_t stride = d_stride;
        const float* from = column(k);
        const vec re = splat(weight.real()), im = splat(weight.imag());
        for (size_t i = first_row / lanes * lanes; i < stride; i += lanes) {
            const vec a = load(from + i), b = load(from + stride + i);
            store(hn::NegMulAdd(b, im, a * re) + load(target + i), target + i);
            store(hn::MulAdd(b, re, a * im) + load(target + stride + i), target + stride + i);
        }
    }

    size_t d_size = 0;
    size_t d_stride = 0;
    float d_crowding = 1;
    spectral_norm d_norm;
    floats d_matrix, d_inverse_pivots, d_vector;
    std::vector<sample> d_conjugate, d_products;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
