// SPDX-License-Identifier: GPL-3.0-or-later
// Operations on callers' arrays of complex samples: interleaved, unaligned and unpadded.
#if defined(ONEBIT_SAMPLES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_SAMPLES_INL_H
#undef ONEBIT_SAMPLES_INL_H
#else
#define ONEBIT_SAMPLES_INL_H
#endif

#include "kernels/kernels.h"
#include "kernels/simd/vectors-inl.h"
#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! Sums |value|^2 in double, so that no finite channel's energy overflows or vanishes.
inline double energy(const sample* values, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (size_t i = 0; i < 2 * count; ++i)
        total += double(parts[i]) * parts[i];
    return total;
}

inline void scale(const sample* values, size_t count, double factor, sample* scaled)
{
    const auto* from = reinterpret_cast<const float*>(values);
    auto* to = reinterpret_cast<float*>(scaled);
    for (size_t i = 0; i < 2 * count; ++i)
        to[i] = from[i] * factor;
}

HWY_INLINE bool are_finite(float re, float im)
{
    // Without a branch, so that loops over it are vectorised.
    return (std::abs(re) < infinity) & (std::abs(im) < infinity);
}

inline void
scale_finite(const sample* values, size_t count, double factor, float limit, sample* scaled)
{
    // In two steps, as the factor may be beyond single precision.
    const float root = std::sqrt(factor);
    const float rest = factor / root;
    const auto* from = reinterpret_cast<const float*>(values);
    auto* to = reinterpret_cast<float*>(scaled);
    size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; i + lanes <= 2 * count; i += lanes) {
        const vec parts = hn::LoadU(simd, from + i);
        const auto finite = hn::And(hn::Abs(parts) < splat(infinity),
                                    hn::Abs(hn::Reverse2(simd, parts)) < splat(infinity));
        const vec product = parts * splat(root) * splat(rest);
        const vec clipped = hn::Clamp(product, splat(-limit), splat(limit));
        hn::StoreU(hn::IfThenElseZero(finite, clipped), simd, to + i);
    }
#endif
    for (; i < 2 * count; i += 2) {
        const bool finite = are_finite(from[i], from[i + 1]);
        to[i] = finite ? std::clamp(from[i] * root * rest, -limit, limit) : 0;
        to[i + 1] = finite ? std::clamp(from[i + 1] * root * rest, -limit, limit) : 0;
    }
}

inline size_t count_non_finite(const sample* values, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    size_t finite = 0;
#pragma omp simd reduction(+ : finite)
    for (size_t i = 0; i < count; ++i)
        finite += are_finite(parts[2 * i], parts[2 * i + 1]);
    return count - finite;
}

//! Adds the |value|^2 of \p width values to their \p energies, and counts those above zero.
HWY_INLINE void add_powers(const sample* values, size_t width, double* energies, double* counts)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    // As one loop, GCC would branch.
    double powers[max_users];
    for (size_t i = 0; i < width; ++i) {
        const double re = parts[2 * i];
        const double im = parts[2 * i + 1];
        const double square = re * re + im * im;
        powers[i] = square < infinity ? square : 0;
    }
#pragma omp simd
    for (size_t i = 0; i < width; ++i) {
        energies[i] += powers[i];
        counts[i] += powers[i] > 0 ? 1.0 : 0.0;
    }
}

inline void
sum_powers(const sample* vectors, size_t num_users, size_t count, double* energies, double* counts)
{
    // Few users would not fill the lanes, so their vectors go side by side.
    const size_t abreast = num_users <= 32 && count >= 16 ? 8 : 1;
    const size_t width = num_users * abreast;
    std::fill_n(energies, width, 0);
    std::fill_n(counts, width, 0);
    for (size_t t = 0; t < count; t += abreast)
        add_powers(
            vectors + t * num_users, std::min(abreast, count - t) * num_users, energies, counts);
    for (size_t half = width / 2; half >= num_users; half /= 2) {
        for (size_t i = 0; i < half; ++i) {
            energies[i] += energies[half + i];
            counts[i] += counts[half + i];
        }
    }
}

inline void
pack_signs(const sample* vectors, size_t num_antennas, size_t count, std::uint8_t* signs)
{
    const size_t num_parts = 2 * num_antennas;
    for (size_t t = 0; t < count; ++t) {
        const auto* parts = reinterpret_cast<const float*>(vectors + t * num_antennas);
        std::uint8_t* octets = signs + t * packed_length(num_antennas);
        size_t i = 0;
        if constexpr (lanes >= 8) {
            for (; i + lanes <= num_parts; i += lanes) {
                std::uint8_t bits[8];
                hn::StoreMaskBits(simd, hn::LoadU(simd, parts + i) > zero(), bits);
                std::copy_n(bits, lanes / 8, octets + i / 8);
            }
        }
        for (; i < num_parts; i += 8) {
            std::uint8_t octet = 0;
            for (size_t bit = 0; bit < std::min<size_t>(8, num_parts - i); ++bit)
                octet |= (parts[i + bit] > 0) << bit;
            octets[i / 8] = octet;
        }
    }
}

//! The sum of |Re| + |Im| over turn * values.
inline float turned_magnitude(const sample* values, size_t count, sample turn)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    const float re = turn.real();
    const float im = turn.imag();
    float total = 0;
#pragma omp simd reduction(+ : total)
    for (size_t i = 0; i < count; ++i)
        total += std::abs(re * parts[2 * i] - im * parts[2 * i + 1]) +
                 std::abs(re * parts[2 * i + 1] + im * parts[2 * i]);
    return total;
}

template <size_t Rows>
HWY_INLINE void
multiply_rows(const sample* matrix, size_t num_columns, const sample* vector, sample* product)
{
    size_t column = 0;
    std::fill_n(product, Rows, sample{});
#if HWY_TARGET != HWY_SCALAR
    const auto parts = [](const sample* at)
                           HWY_ATTR { return hn::LoadU(simd, reinterpret_cast<const float*>(at)); };
    vec sums[2 * Rows];
    for (auto& partial : sums)
        partial = zero();
    for (; column + lanes / 2 <= num_columns; column += lanes / 2) {
        const vec entries = parts(vector + column);
        const vec conjugates = hn::OddEven(hn::Neg(entries), entries);
        const vec swapped = hn::Reverse2(simd, entries);
        for (size_t row = 0; row < Rows; ++row) {
            const vec gains = keep_in_register(parts(matrix + row * num_columns + column));
            sums[2 * row] = hn::MulAdd(gains, conjugates, sums[2 * row]);
            sums[2 * row + 1] = hn::MulAdd(gains, swapped, sums[2 * row + 1]);
        }
    }
    if constexpr (2 * Rows == lanes)
        hn::StoreU(sum_each(sums), simd, reinterpret_cast<float*>(product));
    else
        product[0] = { sum(sums[0]), sum(sums[1]) };
#endif
    for (; column < num_columns; ++column)
        for (size_t row = 0; row < Rows; ++row)
            product[row] += matrix[row * num_columns + column] * vector[column];
}

inline void multiply(const sample* matrix,
                     size_t num_rows,
                     size_t num_columns,
                     const strided_vectors& vectors,
                     sample* products)
{
    constexpr size_t group = std::max<size_t>(lanes / 2, 1);
    for (size_t t = 0; t < vectors.count; ++t) {
        const sample* vector = vectors.first + t * vectors.stride;
        sample* product = products + t * num_rows;
        size_t row = 0;
        for (; row + group <= num_rows; row += group)
            multiply_rows<group>(matrix + row * num_columns, num_columns, vector, product + row);
        for (; row < num_rows; ++row)
            multiply_rows<1>(matrix + row * num_columns, num_columns, vector, product + row);
    }
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
