// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_BYTE_MATRIX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_BYTE_MATRIX_INL_H
#undef ONEBIT_BYTE_MATRIX_INL_H
#else
#define ONEBIT_BYTE_MATRIX_INL_H
#endif

#include "kernels/simd/vectors-inl.h"
#include <cstring>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

#undef ONEBIT_X86
#if HWY_TARGET == HWY_AVX3
#define ONEBIT_X86(name) _mm512_##name
#elif HWY_TARGET == HWY_AVX2
#define ONEBIT_X86(name) _mm256_##name
#else
#define ONEBIT_X86(name) _mm_##name
#endif

//! Whether the processor has AVX-512's product of bytes, which Highway 1.0.3 does not offer.
inline bool has_vnni()
{
#if HWY_TARGET == HWY_AVX3
    return __builtin_cpu_supports("avx512vnni");
#else
    return false;
#endif
}

//! Adds to each lane the dot product of its four \p levels, 0 to 127, and four signed \p gains.
//! With AVX-512 it needs VNNI.
HWY_INLINE words add_dot_products(words sums, words levels, words gains)
{
#if HWY_TARGET == HWY_AVX3
    asm("vpdpbusd %2, %1, %0" : "+v"(sums.raw) : "v"(levels.raw), "v"(gains.raw));
#elif HWY_ARCH_ARM_A64 && HWY_TARGET < HWY_EMU128
    const int8x16_t a = vreinterpretq_s8_s32(levels.raw);
    const int8x16_t b = vreinterpretq_s8_s32(gains.raw);
    sums = words(vpadalq_s16(
        sums.raw, vpaddq_s16(vmull_s8(vget_low_s8(a), vget_low_s8(b)), vmull_high_s8(a, b))));
#else
    HWY_ALIGN std::int32_t a[lanes], b[lanes], products[lanes] = {};
    hn::Store(levels, simd_int, a);
    hn::Store(gains, simd_int, b);
    for (size_t lane = 0; lane < lanes; ++lane)
        for (int shift = 0; shift < 32; shift += 8)
            products[lane] += std::int8_t(a[lane] >> shift) * std::int8_t(b[lane] >> shift);
    sums += hn::Load(simd_int, products);
#endif
    return sums;
}

//! The real part of a complex sum is [0] - [1], and its imaginary part [2] + [3].
using partial_sums = words[4];

//! Adds the products of four complex levels and four complex gains in each lane.
template <bool Vnni>
HWY_INLINE void add_products(partial_sums& sums, words re, words im, words gains_re, words gains_im)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSE4
    if constexpr (!Vnni) {
        // x86 multiplies bytes into pairs of 16 bits, which have room for a second product.
        constexpr hn::Repartition<std::int16_t, decltype(simd_int)> simd_short;
        using shorts = hn::Vec<decltype(simd_short)>;
        const auto pairs = [](words levels, words gains) HWY_ATTR {
            return shorts{ ONEBIT_X86(maddubs_epi16)(levels.raw, gains.raw) };
        };
        const auto widened = [ones = hn::Set(simd_short, 1)](shorts values) HWY_ATTR {
            return words{ ONEBIT_X86(madd_epi16)(values.raw, ones.raw) };
        };
        sums[0] = keep_in_register(sums[0] + widened(pairs(re, gains_re) - pairs(im, gains_im)));
        sums[2] = keep_in_register(sums[2] + widened(pairs(re, gains_im) + pairs(im, gains_re)));
        return;
    }
#endif
    // Four sums, so that no product waits for another.
    sums[0] = add_dot_products(sums[0], re, gains_re);
    sums[1] = add_dot_products(sums[1], im, gains_im);
    sums[2] = add_dot_products(sums[2], re, gains_im);
    sums[3] = add_dot_products(sums[3], im, gains_re);
}

HWY_INLINE void store_bytes(words levels, std::uint8_t* to)
{
#if HWY_TARGET == HWY_AVX3
    // One instruction, where Highway's saturating way takes four.
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to),
                     _mm512_maskz_cvtepi32_epi8(0xffff, levels.raw));
#elif HWY_TARGET == HWY_AVX2
    // Likewise three for six.
    const __m256i quads = _mm256_shuffle_epi8(levels.raw, _mm256_set1_epi32(0x0c080400));
    _mm_storel_epi64(
        reinterpret_cast<__m128i*>(to),
        _mm_unpacklo_epi32(_mm256_castsi256_si128(quads), _mm256_extracti128_si256(quads, 1)));
#else
    constexpr hn::Rebind<std::uint8_t, decltype(simd_int)> simd_bytes;
    hn::StoreU(hn::DemoteTo(simd_bytes, levels), simd_bytes, to);
#endif
}

/*!
 * A complex matrix rounded to 8 bits, for products with vectors rounded to 7: up to four times
 * as fast as in floats, and exact on every instruction set. Beyond its limits, the 16-bit sums
 * of AVX2 could overflow.
 */
class byte_matrix
{
public:
    static constexpr float max_gain = 127; //!< Of an entry's |Re| + |Im|, before rounding.
    static constexpr float max_level = 63; //!< Of each part of a vector.

    //! entry(first, input) gives the values of the outputs from \p first on.
    template <typename Entry>
    void assign(size_t num_outputs, size_t num_inputs, const Entry& entry)
    {
        d_stride = padded(num_outputs);
        d_input_stride = padded(num_inputs);
        d_num_quads = (num_inputs + 3) / 4;
        d_levels.assign(2 * d_input_stride + 2 * lanes + 4, 0);
        d_words.resize(2 * d_stride * d_num_quads);
        std::int32_t* to = d_words.data();
        for (size_t first = 0; first < d_stride; first += lanes) {
            for (size_t quad = 0; quad < d_num_quads; ++quad, to += 2 * lanes) {
                words re = hn::Zero(simd_int);
                words im = re;
                for (size_t input = 4 * quad + 4; input-- > 4 * quad;) {
                    const auto values =
                        input < num_inputs ? entry(first, input) : complex_vec{ zero(), zero() };
                    re = hn::ShiftLeft<8>(re) | (nearest(values.re) & hn::Set(simd_int, 255));
                    im = hn::ShiftLeft<8>(im) | (nearest(values.im) & hn::Set(simd_int, 255));
                }
                hn::Store(re, simd_int, to);
                hn::Store(im, simd_int, to + lanes);
            }
        }
        // What the levels' offset adds is the product with zero.
        d_offsets.assign(2 * d_stride, 0);
        multiply([](size_t) HWY_ATTR { return zero(); },
                 [this](size_t i, vec re, vec im) HWY_ATTR {
                     store(re, &d_offsets[i]);
                     store(im, &d_offsets[d_stride + i]);
                 });
    }

    //! input(i) gives a split vector, and output(i, re, im) takes the product.
    template <typename Input, typename Output>
    HWY_INLINE void multiply(const Input& input, const Output& output)
    {
        std::uint8_t* levels = d_levels.data();
        for (size_t i = 0, size = 2 * d_input_stride; i < size; i += lanes)
            store_bytes(nearest(input(i) + splat(64)), levels + i);
        if (HWY_TARGET == HWY_AVX3 && use_vnni)
            multiply_levels<true>(output);
        else
            multiply_levels<false>(output);
    }

    bool use_vnni = has_vnni();

private:
    template <bool Vnni, typename Output>
    HWY_INLINE void multiply_levels(const Output& output) const
    {
        size_t first = 0;
        for (; first + 2 * lanes <= d_stride; first += 2 * lanes)
            multiply_tile<Vnni, 2>(first, output);
        if (first < d_stride)
            multiply_tile<Vnni, 1>(first, output);
    }

    template <bool Vnni, size_t Vectors, typename Output>
    HWY_INLINE void multiply_tile(size_t first, const Output& output) const
    {
        const size_t quads = d_num_quads;
        const std::int32_t* gains = &d_words[2 * first * quads];
        const std::uint8_t* levels_re = d_levels.data();
        const std::uint8_t* levels_im = levels_re + d_input_stride;
        const auto broadcast = [](const std::uint8_t* from) HWY_ATTR {
            std::int32_t quad;
            std::memcpy(&quad, from, sizeof quad);
            return hn::Set(simd_int, quad);
        };
        partial_sums sums[Vectors];
#pragma GCC unroll 8
        for (size_t j = 0; j < 4 * Vectors; ++j)
            sums[j / 4][j % 4] = hn::Zero(simd_int);
        for (size_t quad = 0; quad < quads; ++quad, gains += 2 * lanes) {
            const words re = broadcast(levels_re + 4 * quad);
            const words im = broadcast(levels_im + 4 * quad);
#pragma GCC unroll 2
            for (size_t v = 0; v < Vectors; ++v) {
                const words a = keep_in_register(hn::Load(simd_int, gains + 2 * lanes * quads * v));
                const words b =
                    keep_in_register(hn::Load(simd_int, gains + 2 * lanes * quads * v + lanes));
                add_products<Vnni>(sums[v], re, im, a, b);
            }
        }
#pragma GCC unroll 2
        for (size_t v = 0; v < Vectors; ++v) {
            const size_t i = first + v * lanes;
            output(i,
                   hn::ConvertTo(simd, sums[v][0] - sums[v][1]) - load(&d_offsets[i]),
                   hn::ConvertTo(simd, sums[v][2] + sums[v][3]) - load(&d_offsets[d_stride + i]));
        }
    }

    size_t d_stride = 0;
    size_t d_input_stride = 0;
    size_t d_num_quads = 0;
    std::vector<std::int32_t, cache_line_allocator<std::int32_t>> d_words;
    std::vector<std::uint8_t, cache_line_allocator<std::uint8_t>> d_levels;
    floats d_offsets;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
