// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_CHANNEL_MATRIX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_CHANNEL_MATRIX_INL_H
#undef ONEBIT_CHANNEL_MATRIX_INL_H
#else
#define ONEBIT_CHANNEL_MATRIX_INL_H
#endif

#include "kernels/maps/line_matrix-inl.h"
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! G = H / sqrt(2 Nt), by rows and by columns, so that both products can skip zeros.
class channel_matrix
{
public:
    void assign(const sample* channel, size_t num_rows, size_t num_antennas)
    {
        d_num_rows = num_rows;
        d_num_antennas = num_antennas;
        const float unit_power = 1 / std::sqrt(2.0f * num_antennas);
        // Two copies of a large matrix would push each other out of the second-level cache.
        d_columns_only = num_rows >= 4 * lanes && num_rows * num_antennas > 65536;
        if (!d_columns_only)
            d_conjugate_rows.assign(num_rows, num_antennas, [=](size_t row, size_t antenna) {
                return std::conj(channel[row * num_antennas + antenna]) * unit_power;
            });
        d_columns.assign(num_antennas, num_rows, [=](size_t antenna, size_t row) {
            return channel[row * num_antennas + antenna] * unit_power;
        });
        d_weighted_rows.reserve(num_rows);
        d_all_antennas.reserve(num_antennas);
        d_all_antennas.select_all(num_antennas);
    }

    size_t num_rows() const { return d_num_rows; }
    size_t num_antennas() const { return d_num_antennas; }

    //! received = G antennas
    void forward(const float* antennas, float* received) const
    {
        d_columns.combine<false>(d_all_antennas, antennas, received);
    }

    //! What is received from a 1 at one \p entry of a split antenna vector.
    HWY_INLINE void column(size_t entry, float* received) const
    {
        const bool imaginary = entry >= padded(d_num_antennas);
        d_columns.copy(entry - imaginary * padded(d_num_antennas), imaginary, received);
    }

    //! received += G change, where the change is zero but on the antennas \p changed.
    HWY_NOINLINE void
    add_forward(const index_list& changed, const float* change, float* received) const
    {
        d_columns.combine<true>(changed, change, received);
    }

    //! gradient = G^H weights. Given \p wanted antennas, the others may be left as they are.
    HWY_INLINE void
    adjoint(const float* weights, float* gradient, const index_list* wanted = nullptr)
    {
        if (d_columns_only)
            return d_columns.correlate(wanted ? *wanted : d_all_antennas, weights, gradient);
        const size_t stride = padded(d_num_rows);
        std::int32_t* rows = d_weighted_rows.indices.data();
        size_t count = 0;
        for (size_t i = 0; i < stride; i += lanes) {
            const auto weighted =
                hn::Or(load(weights + i) != zero(), load(weights + stride + i) != zero());
            count += write_indices(weighted, i, rows + count);
        }
        d_weighted_rows.count = count;

        // By columns a product costs about twice what it costs by rows.
        if (wanted && 2 * wanted->count * stride < count * d_num_antennas)
            d_columns.correlate(*wanted, weights, gradient);
        else
            d_conjugate_rows.combine<false>(d_weighted_rows, weights, gradient);
    }

private:
    size_t d_num_rows = 0;
    size_t d_num_antennas = 0;
    bool d_columns_only = false;
    line_matrix d_conjugate_rows;
    line_matrix d_columns;
    index_list d_weighted_rows;
    index_list d_all_antennas;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
