// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_GRAM_MATRIX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_GRAM_MATRIX_INL_H
#undef ONEBIT_GRAM_MATRIX_INL_H
#else
#define ONEBIT_GRAM_MATRIX_INL_H
#endif

#include "kernels/maps/spectral_norm-inl.h"
#include "kernels/simd/samples-inl.h"
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! What the Gram matrix H H^H / Nt says about a channel whose rows have unit RMS.
class gram_matrix
{
public:
    void assign(const sample* channel, size_t num_users, size_t num_antennas)
    {
        d_size = num_users;
        d_stride = padded(num_users);
        fill_gram(channel, num_antennas);

        d_norm.resize(2 * d_stride);
        const float norm = d_norm.estimate([this](const float* vector, float* product) HWY_ATTR {
            std::fill_n(product, 2 * d_stride, 0);
            for (size_t k = 0; k < d_size; ++k)
                add_column(k, { vector[k], vector[d_stride + k] }, product);
        });
        const float independent_norm = 1 + std::sqrt(float(num_users) / num_antennas);
        d_eigenvalue_ratio = (norm * norm) / (independent_norm * independent_norm);

        invert();
    }

    //! The largest eigenvalue over that of independent users: about 1 for Rayleigh fading.
    float eigenvalue_ratio() const { return d_eigenvalue_ratio; }

    //! Whether some user's row is all but a mix of the others', as when they outnumber the
    //! antennas.
    bool inseparable() const { return d_least_pivot < 2.5f * ridge; }

    //! v^H Gram^-1 v for a split v: Nt times the power that zero forcing spends on it.
    float zero_forcing_power(const float* v) const
    {
        const size_t stride = d_stride;
        vec total = zero();
        for (size_t i = 0; i < stride; i += lanes) {
            vec sums[4] = { zero(), zero(), zero(), zero() };
            for (size_t k = 0; k < d_size; ++k) {
                const vec a = load(&d_matrix[2 * stride * k + i]);
                const vec b = load(&d_matrix[2 * stride * k + stride + i]);
                sums[0] = hn::MulAdd(a, splat(v[k]), sums[0]);
                sums[1] = hn::MulAdd(b, splat(v[stride + k]), sums[1]);
                sums[2] = hn::MulAdd(b, splat(v[k]), sums[2]);
                sums[3] = hn::MulAdd(a, splat(v[stride + k]), sums[3]);
            }
            total = hn::MulAdd(load(v + i), sums[0] - sums[1], total);
            total = hn::MulAdd(load(v + stride + i), sums[2] + sums[3], total);
        }
        return std::max(sum(total), 1e-6f);
    }

    //! zero_forcing_power() for a 1 to this user alone.
    float cost(size_t user) const { return std::max(d_matrix[2 * d_stride * user + user], 1e-6f); }

    //! The mean of zero_forcing_power() over independent symbols of these amplitudes.
    float mean_zero_forcing_power(const float* amplitudes) const
    {
        float total = 0;
        for (size_t k = 0; k < d_size; ++k)
            total += cost(k) * amplitudes[k] * amplitudes[k];
        return std::max(total, 1e-6f);
    }

    //! Standard deviations over the mean: the whole, and the part that comes from coupled users.
    struct spread {
        float whole;
        float coupled;
    };

    //! How zero_forcing_power() varies with QAM symbols.
    spread power_spread(const float* amplitudes) const
    {
        constexpr float energy_variance = 0.35f; // 0.32 for 16-QAM and 0.38 for 64-QAM
        double own = 0;
        double coupled = 0;
        for (size_t k = 0; k < d_size; ++k) {
            const float* entries = &d_matrix[2 * d_stride * k];
            for (size_t j = 0; j < d_size; ++j)
                (j == k ? own : coupled) +=
                    std::norm(std::complex<double>(entries[j], entries[d_stride + j]) *
                              (double(amplitudes[j]) * amplitudes[k]));
        }
        const double mean = mean_zero_forcing_power(amplitudes);
        return { float(std::sqrt(energy_variance * own + coupled) / mean),
                 float(std::sqrt(coupled) / mean) };
    }

private:
    //! Keeps identical users, and more users than antennas, solvable.
    static constexpr float ridge = 0.01f;

    float* column(size_t k) { return &d_matrix[2 * d_stride * k]; }

    void fill_gram(const sample* channel, size_t num_antennas)
    {
        d_matrix.assign(2 * d_stride * d_size, 0);
        d_conjugate.resize(num_antennas);
        d_products.resize(d_size);
        const float scale = 1.0f / num_antennas;
        for (size_t k = 0; k < d_size; ++k) {
            const sample* row = channel + k * num_antennas;
            for (size_t n = 0; n < num_antennas; ++n)
                d_conjugate[n] = { row[n].real() * scale, -row[n].imag() * scale };
            multiply(row, d_size - k, num_antennas, { d_conjugate.data(), 0, 1 }, &d_products[k]);
            for (size_t j = k; j < d_size; ++j) {
                column(k)[j] = column(j)[k] = d_products[j].real();
                column(k)[d_stride + j] = d_products[j].imag();
                column(j)[d_stride + k] = -d_products[j].imag();
            }
        }
    }

    //! Inverts in place, by Gauss-Jordan elimination. The ridge makes every pivot positive.
    void invert()
    {
        for (size_t k = 0; k < d_size; ++k)
            column(k)[k] += ridge;
        d_least_pivot = infinity;
        for (size_t k = 0; k < d_size; ++k) {
            float* current = column(k);
            d_least_pivot = std::min(d_least_pivot, current[k]);
            const float inverse = 1 / std::max(current[k], ridge / 2);
            // So that one step both eliminates the row and writes the inverse's entry there.
            current[k] -= 1;
            current[d_stride + k] = 0;
            for (size_t j = 0; j < d_size; ++j)
                if (j != k)
                    add_column(k,
                               { -column(j)[k] * inverse, -column(j)[d_stride + k] * inverse },
                               column(j));
            for (size_t i = 0; i < 2 * d_stride; i += lanes)
                store(load(current + i) * splat(-inverse), current + i);
            current[k] = inverse;
        }
    }

    //! target += weight * column k
    HWY_INLINE void add_column(size_t k, sample weight, float* target)
    {
        const size_t stride = d_stride;
        const float* from = column(k);
        const vec re = splat(weight.real());
        const vec im = splat(weight.imag());
        for (size_t i = 0; i < stride; i += lanes) {
            const vec a = load(from + i);
            const vec b = load(from + stride + i);
            store(hn::NegMulAdd(b, im, a * re) + load(target + i), target + i);
            store(hn::MulAdd(b, re, a * im) + load(target + stride + i), target + stride + i);
        }
    }

    size_t d_size = 0;
    size_t d_stride = 0;
    float d_eigenvalue_ratio = 1;
    float d_least_pivot = 1;
    spectral_norm d_norm;
    floats d_matrix;
    std::vector<sample> d_conjugate;
    std::vector<sample> d_products;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
