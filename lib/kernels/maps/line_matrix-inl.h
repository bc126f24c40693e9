// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_LINE_MATRIX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_LINE_MATRIX_INL_H
#undef ONEBIT_LINE_MATRIX_INL_H
#else
#define ONEBIT_LINE_MATRIX_INL_H
#endif

#include "kernels/simd/vectors-inl.h"
#include <algorithm>
#include <type_traits>

// Inlined, or the sums that it captures would live in memory.
#undef ONEBIT_INLINE_LAMBDA
#define ONEBIT_INLINE_LAMBDA HWY_ATTR __attribute__((always_inline))

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Complex vectors ("lines") of one length, stored for fast weighted sums of a chosen few.
 *
 * Lines are cut into tiles whose sums fit in registers, and each tile is stored for all
 * lines in turn, so that a sum reads memory in order.
 */
class line_matrix
{
public:
    //! entry(line, position) gives each value.
    template <typename Entry>
    void assign(size_t num_lines, size_t length, const Entry& entry)
    {
        d_num_lines = num_lines;
        d_stride = padded(length);
        d_values.resize(2 * num_lines * d_stride);
        float* HWY_RESTRICT to = d_values.data();
        for (size_t start = 0; start < d_stride; start += tile) {
            const size_t width = std::min(tile, d_stride - start);
            const size_t filled = std::min(width, length - start);
            for (size_t line = 0; line < num_lines; ++line, to += 2 * width) {
                for (size_t i = 0; i < filled; ++i) {
                    const sample value = entry(line, start + i);
                    to[i] = value.real();
                    to[width + i] = value.imag();
                }
                for (size_t i = filled; i < width; ++i)
                    to[i] = to[width + i] = 0;
            }
        }
    }

    //! The sum of weights[line] * line over the chosen lines, set or added to \p total.
    template <bool Add>
    HWY_INLINE void combine(const index_list& chosen, const float* weights, float* total) const
    {
        d_backwards = !d_backwards;
        for_each_tile(d_backwards, [&](auto vectors, size_t start) ONEBIT_INLINE_LAMBDA {
            combine_tile<Add, decltype(vectors)::value>(start, chosen, weights, total);
        });
    }

    //! Copies a line, or j times it.
    HWY_INLINE void copy(size_t line, bool turned, float* to) const
    {
        const size_t stride = d_stride;
        for (size_t start = 0; start < stride; start += tile) {
            const size_t width = std::min(tile, stride - start);
            const float* from = &d_values[2 * (start * d_num_lines + line * width)];
            for (size_t i = 0; i < width; i += lanes) {
                store(load(from + i), to + start + i + (turned ? stride : 0));
                store(load(from + width + i) * splat(turned ? -1 : 1),
                      to + start + i + (turned ? 0 : stride));
            }
        }
    }

    //! products[line] = conj(line) . vector for the chosen lines.
    void correlate(const index_list& chosen, const float* vector, float* products) const
    {
        constexpr size_t group = std::max<size_t>(lanes / 2, 1);
        const size_t num_groups = (chosen.count + group - 1) / group;
        d_backwards = !d_backwards;
        for (size_t g = 0; g < num_groups; ++g) {
            const size_t first = (d_backwards ? num_groups - 1 - g : g) * group;
            // A last, partial group repeats its last line.
            size_t lines[group];
            for (size_t j = 0; j < group; ++j)
                lines[j] = chosen.indices[std::min(first + j, chosen.count - 1)];
            vec sums[2 * group];
            for (auto& partial : sums)
                partial = zero();
            for_each_tile(false, [&](auto vectors, size_t start) ONEBIT_INLINE_LAMBDA {
                constexpr size_t width = decltype(vectors)::value * lanes;
                const float* tiles = &d_values[2 * start * d_num_lines];
#pragma GCC unroll 8
                for (size_t j = 0; j < group; ++j) {
                    const float* line = tiles + 2 * width * lines[j];
#pragma GCC unroll 4
                    for (size_t i = 0; i < width; i += lanes) {
                        const vec re = load(vector + start + i);
                        const vec im = load(vector + d_stride + start + i);
                        const vec line_re = keep_in_register(load(line + i));
                        const vec line_im = keep_in_register(load(line + width + i));
                        sums[j] = hn::MulAdd(line_im, im, hn::MulAdd(line_re, re, sums[j]));
                        sums[group + j] =
                            hn::NegMulAdd(line_im, re, hn::MulAdd(line_re, im, sums[group + j]));
                    }
                }
            });
            HWY_ALIGN float parts[2 * group];
            for (size_t j = 0; j < 2 * group; j += lanes)
                store(sum_each(sums + j), parts + j);
            for (size_t j = 0; j < group; ++j) {
                products[lines[j]] = parts[j];
                products[padded(d_num_lines) + lines[j]] = parts[group + j];
            }
        }
    }

private:
    static constexpr size_t tile_vectors = num_registers / 8;
    static constexpr size_t tile = tile_vectors * lanes;

    //! Calls visit(vectors, start), with the tile's width in SIMD vectors as a constant.
    template <typename Visit>
    HWY_INLINE void for_each_tile(bool backwards, const Visit& visit) const
    {
        const size_t num_tiles = d_stride / tile;
        for (size_t t = 0; t < num_tiles; ++t)
            visit(std::integral_constant<size_t, tile_vectors>(),
                  (backwards ? num_tiles - 1 - t : t) * tile);
        visit_remainder<tile_vectors - 1>(num_tiles * tile, visit);
    }

    template <size_t Vectors, typename Visit>
    HWY_INLINE void visit_remainder(size_t start, const Visit& visit) const
    {
        if constexpr (Vectors > 0) {
            if (d_stride - start == Vectors * lanes)
                visit(std::integral_constant<size_t, Vectors>(), start);
            else
                visit_remainder<Vectors - 1>(start, visit);
        }
    }

    template <bool Add, size_t Vectors>
    HWY_INLINE void
    combine_tile(size_t start, const index_list& chosen, const float* weights, float* total) const
    {
        // Four sums for each complex product, so that no multiply-add waits for another.
        vec by_re[2 * Vectors];
        vec by_im[2 * Vectors];
        for (size_t v = 0; v < 2 * Vectors; ++v) {
            by_re[v] = zero();
            by_im[v] = zero();
        }

        const float* tiles = &d_values[2 * start * d_num_lines];
        const float* weights_im = weights + padded(d_num_lines);
        for (size_t j = 0; j < chosen.count; ++j) {
            const size_t line = chosen.indices[j];
            const vec re = splat(weights[line]);
            const vec im = splat(weights_im[line]);
            for (size_t v = 0; v < 2 * Vectors; ++v) {
                const vec values = keep_in_register(load(tiles + (2 * Vectors * line + v) * lanes));
                by_re[v] = hn::MulAdd(values, re, by_re[v]);
                by_im[v] = hn::MulAdd(values, im, by_im[v]);
            }
        }

        for (size_t v = 0; v < Vectors; ++v) {
            float* to_re = total + start + v * lanes;
            float* to_im = to_re + d_stride;
            const vec re = by_re[v] - by_im[Vectors + v];
            const vec im = by_re[Vectors + v] + by_im[v];
            store(Add ? load(to_re) + re : re, to_re);
            store(Add ? load(to_im) + im : im, to_im);
        }
    }

    size_t d_num_lines = 0;
    size_t d_stride = 0;
    floats d_values;
    //! Passes go to and fro, so that a matrix a little too large for a cache is partly still there.
    mutable bool d_backwards = false;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
