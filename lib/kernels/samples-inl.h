// SPDX-License-Identifier: GPL-3.0-or-later
// Operations on callers' arrays of complex samples: interleaved, unaligned and unpadded.

namespace gr::onebit::HWY_NAMESPACE {

//! In double, so that no finite channel's energy overflows or vanishes.
double energy(const sample* values, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (size_t i = 0; i < 2 * count; ++i)
        total += double(parts[i]) * parts[i];
    return total;
}

void scale(const sample* values, size_t count, double factor, sample* scaled)
{
    const auto* from = reinterpret_cast<const float*>(values);
    auto* to = reinterpret_cast<float*>(scaled);
    for (size_t i = 0; i < 2 * count; ++i)
        to[i] = from[i] * factor;
}

//! Box and Muller's transform: 32 bits of a word give the modulus, and 32 the phase.
void gaussian(const std::uint64_t* words, size_t count, sample* values)
{
    constexpr size_t strip = 128;
    HWY_ALIGN float first[strip] = {}, second[strip] = {};
    for (size_t start = 0; start < count; start += strip) {
        const size_t size = std::min(strip, count - start);
        for (size_t i = 0; i < size; ++i) {
            first[i] = std::int32_t(words[start + i] >> 33);
            second[i] = std::int32_t(words[start + i]);
        }
        for (size_t i = 0; i < size; i += lanes) {
            const vec uniform = (hn::Abs(load(first + i)) + splat(0.5f)) * splat(0x1p-31f);
            const vec modulus = hn::Sqrt(hn::Abs(hn::Log(simd, uniform)));
            const vec phase = load(second + i) * splat(float(M_PI) * 0x1p-31f);
            store(modulus * hn::Cos(simd, phase), first + i);
            store(modulus * hn::Sin(simd, phase), second + i);
        }
        auto* parts = reinterpret_cast<float*>(values + start);
        for (size_t i = 0; i < size; ++i) {
            parts[2 * i] = first[i];
            parts[2 * i + 1] = second[i];
        }
    }
}

//! The sum of |Re| + |Im| over turn * values.
float turned_magnitude(const sample* values, size_t count, sample turn)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    const float re = turn.real(), im = turn.imag();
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
    vec re[Rows], im[Rows];
    for (size_t row = 0; row < Rows; ++row)
        re[row] = im[row] = zero();
    for (; column + lanes / 2 <= num_columns; column += lanes / 2) {
        const vec entries = parts(vector + column);
        const vec conjugates = hn::OddEven(hn::Neg(entries), entries);
        const vec swapped = hn::Reverse2(simd, entries);
        for (size_t row = 0; row < Rows; ++row) {
            const vec gains = parts(matrix + row * num_columns + column);
            re[row] = hn::MulAdd(gains, conjugates, re[row]);
            im[row] = hn::MulAdd(gains, swapped, im[row]);
        }
    }
    for (size_t row = 0; row < Rows; ++row)
        product[row] = { sum(re[row]), sum(im[row]) };
#endif
    for (; column < num_columns; ++column)
        for (size_t row = 0; row < Rows; ++row)
            product[row] += matrix[row * num_columns + column] * vector[column];
}

void multiply(const sample* matrix,
              size_t num_rows,
              size_t num_columns,
              const sample* vector,
              sample* product)
{
    size_t row = 0;
    for (; row + 4 <= num_rows; row += 4)
        multiply_rows<4>(matrix + row * num_columns, num_columns, vector, product + row);
    for (; row < num_rows; ++row)
        multiply_rows<1>(matrix + row * num_columns, num_columns, vector, product + row);
}

} // namespace gr::onebit::HWY_NAMESPACE
