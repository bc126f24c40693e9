// SPDX-License-Identifier: GPL-3.0-or-later
// Vector types, padded arrays and small helpers for the other kernels.
#if defined(ONEBIT_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_VECTORS_INL_H
#undef ONEBIT_VECTORS_INL_H
#else
#define ONEBIT_VECTORS_INL_H
#endif

#include "kernels/targets.h"
#include <gnuradio/onebit/link.h>
#include <array>
#include <cstdint>
#include <limits>
#include <new>
#include <vector>

#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;

constexpr hn::ScalableTag<float> simd;
constexpr hn::RebindToSigned<hn::ScalableTag<float>> simd_int;
constexpr hn::RebindToUnsigned<hn::ScalableTag<float>> simd_bits;
using vec = hn::Vec<hn::ScalableTag<float>>;
using words = hn::Vec<decltype(simd_int)>;
using bit_vec = hn::Vec<decltype(simd_bits)>;
using mask = hn::Mask<hn::ScalableTag<float>>;

struct complex_vec {
    vec re;
    vec im;
};

constexpr size_t lanes = hn::MaxLanes(simd);
constexpr size_t num_registers = lanes == 16 || HWY_ARCH_ARM_A64 ? 32 : 16;
constexpr float infinity = std::numeric_limits<float>::infinity();

constexpr size_t padded(size_t count) { return (count + lanes - 1) / lanes * lanes; }

HWY_INLINE vec load(const float* from) { return hn::Load(simd, from); }
HWY_INLINE void store(vec values, float* to) { hn::Store(values, simd, to); }
HWY_INLINE vec splat(float value) { return hn::Set(simd, value); }
HWY_INLINE vec zero() { return hn::Zero(simd); }
HWY_INLINE float sum(vec values) { return hn::GetLane(hn::SumOfLanes(simd, values)); }
HWY_INLINE float largest(vec values) { return hn::GetLane(hn::MaxOfLanes(simd, values)); }

//! GCC would otherwise load the value again for each use, and loads are the limit.
template <typename Vector>
HWY_INLINE Vector keep_in_register(Vector values)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    asm("" : "+v"(values.raw));
#endif
    return values;
}

//! For values that fit 32 bits. Highway's NearestInt spends three more instructions on others.
HWY_INLINE words nearest(vec values)
{
#if HWY_TARGET == HWY_AVX3
    return words{ _mm512_maskz_cvtps_epi32(0xffff, values.raw) };
#elif HWY_TARGET == HWY_AVX2
    return words{ _mm256_cvtps_epi32(values.raw) };
#else
    return hn::NearestInt(values);
#endif
}

//! +-1, with sign(0) = 1.
HWY_INLINE vec sign(vec values) { return hn::IfThenElse(values < zero(), splat(-1), splat(1)); }

//! exp, held between e^-40 and e^40 so that products neither overflow nor turn subnormal.
HWY_INLINE vec bounded_exp(vec values)
{
    return hn::Exp(simd, hn::Clamp(values, splat(-40), splat(40)));
}

//! Lane i of the result is the sum of the lanes of vectors[i], for `lanes` vectors.
template <size_t Count = lanes>
HWY_INLINE vec sum_each(const vec* vectors)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (Count > 1) {
        const vec low = sum_each<Count / 2>(vectors);
        const vec high = sum_each<Count / 2>(vectors + Count / 2);
#if HWY_TARGET == HWY_AVX2
        // Shuffles across the two halves are slow, so only the last step has any.
        if constexpr (Count < lanes)
            return vec{ _mm256_shuffle_ps(low.raw, high.raw, 0x88) } +
                   vec{ _mm256_shuffle_ps(low.raw, high.raw, 0xdd) };
        return hn::ConcatUpperLower(simd, high, low) + hn::ConcatLowerUpper(simd, high, low);
#else
        return hn::ConcatEven(simd, high, low) + hn::ConcatOdd(simd, high, low);
#endif
    }
#endif
    return vectors[0];
}

template <typename Value>
struct cache_line_allocator {
    using value_type = Value;
    static constexpr std::align_val_t alignment{ 64 };

    cache_line_allocator() = default;
    template <typename Other>
    cache_line_allocator(const cache_line_allocator<Other>&)
    {
    }
    Value* allocate(size_t count)
    {
        return static_cast<Value*>(::operator new(count * sizeof(Value), alignment));
    }
    void deallocate(Value* memory, size_t) { ::operator delete(memory, alignment); }
    bool operator==(const cache_line_allocator&) const { return true; }
    bool operator!=(const cache_line_allocator&) const { return false; }
};

using floats = std::vector<float, cache_line_allocator<float>>;

// A complex vector is kept split: all real parts, padded with zeros to whole SIMD vectors,
// then all imaginary parts. The distance between the two is called its stride.

inline void split(const sample* values, size_t count, float* parts)
{
    for (size_t i = 0; i < count; ++i) {
        parts[i] = values[i].real();
        parts[padded(count) + i] = values[i].imag();
    }
}

inline void join(const float* parts, size_t count, sample* values)
{
    for (size_t i = 0; i < count; ++i)
        values[i] = { parts[i], parts[padded(count) + i] };
}

//! A linear congruential generator. It starts alike for every symbol vector, so results repeat.
class random_numbers
{
public:
    size_t below(size_t count) { return (next() >> 16) * count >> 16; }

    //! Returns a value between -1 and 1.
    float symmetric() { return std::int32_t(next()) * 0x1p-31f; }

private:
    std::uint32_t next()
    {
        d_state = d_state * 1664525 + 1013904223;
        return d_state;
    }

    std::uint32_t d_state = 1;
};

//! Positions in an array, ascending.
struct index_list {
    //! Leaves room to write and read whole vectors past the end.
    void reserve(size_t capacity) { indices.resize(padded(capacity) + lanes); }

    void select_all(size_t total)
    {
        for (count = 0; count < total; ++count)
            indices[count] = count;
    }

    std::vector<std::int32_t> indices;
    size_t count = 0;
};

//! Writes first + i for each chosen lane i and returns how many, but fills a whole SIMD vector.
HWY_INLINE size_t write_indices(mask chosen, size_t first, std::int32_t* to)
{
#if HWY_TARGET == HWY_AVX3
    const auto offsets = hn::Compress(hn::Iota(simd_int, 0), hn::RebindMask(simd_int, chosen));
#else
    // Highway's Compress copies its own table to the stack at every call here.
    using row = std::array<std::int32_t, lanes>;
    alignas(64) static constexpr auto table = [] {
        std::array<row, 1 << lanes> rows{};
        for (size_t bits = 0; bits < rows.size(); ++bits)
            for (size_t lane = 0, count = 0; lane < lanes; ++lane)
                if (bits >> lane & 1)
                    rows[bits][count++] = lane;
        return rows;
    }();
    std::uint8_t bits[8];
    hn::StoreMaskBits(simd, chosen, bits);
    const auto offsets = hn::Load(simd_int, table[bits[0]].data());
#endif
    hn::StoreU(offsets + hn::Set(simd_int, first), simd_int, to);
    return hn::CountTrue(simd, chosen);
}

HWY_INLINE float dot(const float* left, const float* right, size_t size)
{
    vec total = zero();
    for (size_t i = 0; i < size; i += lanes)
        total = hn::MulAdd(load(left + i), load(right + i), total);
    return sum(total);
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
