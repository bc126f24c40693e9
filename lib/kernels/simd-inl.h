// SPDX-License-Identifier: GPL-3.0-or-later
// Vector types, padded arrays and small helpers for the other kernels.

namespace gr::onebit::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;

constexpr hn::ScalableTag<float> simd;
constexpr hn::RebindToSigned<hn::ScalableTag<float>> simd_int;
using vec = hn::Vec<hn::ScalableTag<float>>;
using mask = hn::Mask<hn::ScalableTag<float>>;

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
HWY_INLINE float smallest(vec values) { return hn::GetLane(hn::MinOfLanes(simd, values)); }

//! +-1, with sign(0) = 1.
HWY_INLINE vec sign(vec values) { return hn::IfThenElse(values < zero(), splat(-1), splat(1)); }

//! Lane i of the result is the sum of the lanes of vectors[i], for `lanes` vectors.
template <size_t Count = lanes>
HWY_INLINE vec sum_each(const vec* vectors)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (Count > 1) {
        const vec low = sum_each<Count / 2>(vectors);
        const vec high = sum_each<Count / 2>(vectors + Count / 2);
        return hn::ConcatEven(simd, high, low) + hn::ConcatOdd(simd, high, low);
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

void split(const sample* values, size_t count, float* parts)
{
    for (size_t i = 0; i < count; ++i) {
        parts[i] = values[i].real();
        parts[padded(count) + i] = values[i].imag();
    }
}

void join(const float* parts, size_t count, sample* values)
{
    for (size_t i = 0; i < count; ++i)
        values[i] = { parts[i], parts[padded(count) + i] };
}

//! Positions in an array, ascending.
struct index_list {
    //! With room to write and read whole vectors past the end.
    void reserve(size_t capacity) { indices.assign(padded(capacity) + lanes, 0); }

    void select_all(size_t total)
    {
        for (count = 0; count < total; ++count)
            indices[count] = count;
    }

    std::vector<std::int32_t> indices;
    size_t count = 0;
};

//! Writes first + i for each chosen lane i, and returns how many.
HWY_INLINE size_t write_indices(mask chosen, size_t first, std::int32_t* to)
{
    const auto positions = hn::Iota(simd_int, 0) + hn::Set(simd_int, first);
    hn::StoreU(hn::Compress(positions, hn::RebindMask(simd_int, chosen)), simd_int, to);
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
