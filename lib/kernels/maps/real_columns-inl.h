// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_REAL_COLUMNS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_REAL_COLUMNS_INL_H
#undef ONEBIT_REAL_COLUMNS_INL_H
#else
#define ONEBIT_REAL_COLUMNS_INL_H
#endif

#include "kernels/simd/samples-inl.h"
#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * G = H / sqrt(2 Nt) as a real matrix, with a column for each entry of a split antenna vector. Its
 * products touch only a chosen few, each named by the place() of its column.
 */
class real_columns
{
public:
    void assign(const sample* channel, size_t num_rows, size_t num_antennas)
    {
        const size_t stride = padded(num_rows);
        d_antenna_stride = padded(num_antennas);
        d_length = 2 * stride;
        // An antenna has -Im, Re and Im in a row, so that its two columns overlap. Zeros follow.
        d_values.assign(3 * stride * (d_antenna_stride + 1), 0);
        const float unit = 1 / std::sqrt(2.0f * num_antennas);
        row_gains.assign(d_length, 0);
        floats inverse_powers(stride);
        for (size_t row = 0; row < num_rows; ++row) {
            const double power = energy(channel + row * num_antennas, num_antennas) / num_antennas;
            row_gains[row] = row_gains[stride + row] = unit * std::sqrt(power);
            inverse_powers[row] = num_antennas / std::max(power, 1e-20);
        }
        // A few rows at a time, so that both sides of the transposition stay in the cache.
        for (size_t first = 0; first < num_rows; first += 8) {
            for (size_t n = 0; n < num_antennas; ++n) {
                for (size_t row = first; row < std::min(first + 8, num_rows); ++row) {
                    const sample value = channel[row * num_antennas + n] * unit;
                    float* parts = &d_values[3 * stride * n + row];
                    parts[0] = -value.imag();
                    parts[stride] = value.real();
                    parts[2 * stride] = value.imag();
                }
            }
        }
        column_gains.assign(2 * d_antenna_stride, 0);
        for (size_t n = 0; n < num_antennas; ++n) {
            vec total = zero();
            for (size_t i = 0; i < stride; i += lanes) {
                const vec re = load(&d_values[place(n) + i]);
                const vec im = load(&d_values[place(n) + stride + i]);
                total = hn::MulAdd(hn::MulAdd(re, re, im * im), load(&inverse_powers[i]), total);
            }
            column_gains[n] = column_gains[d_antenna_stride + n] = std::sqrt(sum(total) / num_rows);
        }
    }

    std::int32_t place(size_t entry) const
    {
        const size_t imaginary = entry >= d_antenna_stride;
        return (3 * (entry - imaginary * d_antenna_stride) + 1 - imaginary) * (d_length / 2);
    }

    std::int32_t place_of_zeros() const { return 3 * d_antenna_stride * (d_length / 2); }

    //! Returns the dot products of \p weights with the columns at `lanes` \p places.
    HWY_INLINE vec correlate(const std::int32_t* places, const float* weights) const
    {
        // More addresses than these do not fit the registers.
        constexpr size_t group = std::min<size_t>(lanes, 8);
        vec sums[lanes];
#pragma GCC unroll 2
        for (size_t first = 0; first < lanes; first += group) {
            const float* columns[group];
#pragma GCC unroll 8
            for (size_t j = 0; j < group; ++j) {
                columns[j] = d_values.data() + places[first + j];
                sums[first + j] = load(columns[j]) * load(weights);
            }
            for (size_t i = lanes; i < d_length; i += lanes) {
                const vec weight = load(weights + i);
#pragma GCC unroll 8
                for (size_t j = 0; j < group; ++j)
                    sums[first + j] = hn::MulAdd(load(columns[j] + i), weight, sums[first + j]);
            }
        }
        return sum_each(sums);
    }

    /*!
     * Adds weights[j] times the column at places[j] to \p total, for each \p chosen j. It takes
     * two at a time, so that no sum waits for the last, and an odd list must have one more.
     */
    template <size_t Vectors = 8>
    HWY_INLINE void add_in_pairs(const index_list& chosen,
                                 const std::int32_t* places,
                                 const float* weights,
                                 float* total,
                                 size_t start = 0) const
    {
        for (; start + Vectors * lanes <= d_length; start += Vectors * lanes) {
            vec sums[Vectors];
#pragma GCC unroll 8
            for (size_t v = 0; v < Vectors; ++v)
                sums[v] = zero();
            const float* values = &d_values[start];
            for (size_t k = 0; k < chosen.count; k += 2) {
                const size_t a = chosen.indices[k];
                const size_t b = chosen.indices[k + 1];
                const float* first = values + places[a];
                const float* second = values + places[b];
#pragma GCC unroll 8
                for (size_t v = 0; v < Vectors; ++v)
                    sums[v] += hn::MulAdd(load(first + v * lanes),
                                          splat(weights[a]),
                                          load(second + v * lanes) * splat(weights[b]));
            }
#pragma GCC unroll 8
            for (size_t v = 0; v < Vectors; ++v)
                store(load(total + start + v * lanes) + sums[v], total + start + v * lanes);
        }
        if constexpr (Vectors > 2) // A length is an even number of vectors.
            add_in_pairs<Vectors / 2>(chosen, places, weights, total, start);
    }

    //! An entry of the matrix has about the size row_gains[row] * column_gains[column].
    floats row_gains;
    floats column_gains;

private:
    size_t d_antenna_stride = 0;
    size_t d_length = 0;
    floats d_values;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
