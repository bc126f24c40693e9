// SPDX-License-Identifier: GPL-3.0-or-later
// Operations on callers' arrays of complex samples: interleaved, unaligned and unpadded.
#if defined(ONEBIT_SAMPLES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_SAMPLES_INL_H
#undef ONEBIT_SAMPLES_INL_H
#else
#define ONEBIT_SAMPLES_INL_H
#endif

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
                     const sample* vector,
                     sample* product)
{
    size_t row = 0;
    constexpr size_t group = std::max<size_t>(lanes / 2, 1);
    for (; row + group <= num_rows; row += group)
        multiply_rows<group>(matrix + row * num_columns, num_columns, vector, product + row);
    for (; row < num_rows; ++row)
        multiply_rows<1>(matrix + row * num_columns, num_columns, vector, product + row);
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
